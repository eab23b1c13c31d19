"""The tables of who goes where after each scenario."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from policies.decisions import Prediction
from simulations.earthquake.world import NONE, Route, Routing

if TYPE_CHECKING:
    from simopt.cases.earthquake.plans import NamedEarthquake

Row = tuple[object, ...]
DISPATCHES = ["scenario", "hospital", "zone", "teams", "arrives_at", "roads"]
TRANSPORTS = [
    "scenario",
    "zone",
    "patients",
    "care",
    "to",
    "team_from",
    "arrives_at",
    "treated_at",
    "death_risk",
    "roads",
]


class Journeys:
    def __init__(self, named: "NamedEarthquake", prediction: Prediction) -> None:
        self.named, self.details = named, prediction.details
        self.routings: tuple[Routing, ...] = prediction.orders
        self.hospitals, self.roads = list(named.assets.hospitals), list(named.assets.roads)

    def dispatches(self) -> pd.DataFrame:
        arrivals = iter(self.details["teams_arrive_at"].tolist())
        rows = [
            (
                name,
                self.hospitals[each.hospital],
                self.named.zones[each.zone],
                each.teams,
                next(arrivals),
                self._by(each.route),
            )
            for name, routing in zip(self.named.scenarios, self.routings, strict=True)
            for each in routing.dispatches
        ]
        return pd.DataFrame(rows, columns=DISPATCHES)

    def transports(self) -> pd.DataFrame:
        """Every injured person is in one row, treated or not."""
        named, treated_at = self.named, self.details["treated_at"]
        figures = np.column_stack(
            [self.details["patients_arrive_at"], treated_at, named.world.death_chance(treated_at)]
        )
        remaining = iter(figures.tolist())
        rows = [
            (name, named.zones[zone], *row)
            for number, name in enumerate(named.scenarios)
            for zone, row in sorted(self._patients(number, remaining), key=lambda pair: pair[0])
        ]
        return pd.DataFrame(rows, columns=TRANSPORTS)

    def _patients(self, scenario: int, figures: Iterator[list[float]]) -> Iterator[tuple[int, Row]]:
        routing, left = self.routings[scenario], self.named.world.scenarios[scenario].injured.copy()
        for each in routing.transports:
            goal: Row
            if each.hospital != NONE:
                goal = ("hospital", self.hospitals[each.hospital], None)
            else:
                team = routing.dispatches[each.dispatch]
                goal = ("team", self.named.zones[team.zone], self.hospitals[team.hospital])
            left[each.zone] -= each.patients
            arrives_at, treated_at, chance = next(figures)
            yield (
                each.zone,
                (each.patients, *goal, arrives_at, treated_at, each.patients * chance, self._by(each.route)),
            )
        for zone in np.flatnonzero(left > 1e-6).tolist():
            untreated = round(left.item(zone), 8)
            yield zone, (untreated, "untreated", None, None, np.nan, np.nan, untreated, "")

    def _by(self, route: Route) -> str:
        return " ".join(self.roads[link // 2] for link in route)
