"""The tables of who goes where after each scenario."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from policies.decisions import Prediction
from simopt.problems.earthquake.assets import Assets
from simulations.earthquake.world import NONE, Route, Routings, World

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
    def __init__(
        self, world: World, assets: Assets, zones: list[str], scenarios: list[str], prediction: Prediction[Routings]
    ) -> None:
        self.world, self.zones, self.scenarios = world, zones, scenarios
        self.details, self.routings = prediction.details, prediction.orders
        self.hospitals, self.roads = list(assets.hospitals), list(assets.roads)

    def dispatches(self) -> pd.DataFrame:
        arrivals = iter(self.details["teams_arrive_at"].tolist())
        rows = [
            (
                name,
                self.hospitals[each.hospital],
                self.zones[each.zone],
                each.teams,
                next(arrivals),
                self._by(each.route),
            )
            for name, routing in zip(self.scenarios, self.routings, strict=True)
            for each in routing.dispatches
        ]
        return pd.DataFrame(rows, columns=DISPATCHES)

    def transports(self) -> pd.DataFrame:
        """Every injured person is in one row, treated or not."""
        treated_at = self.details["treated_at"]
        figures = np.column_stack([self.details["patients_arrive_at"], treated_at, self.world.death_chance(treated_at)])
        remaining = iter(figures.tolist())
        rows = [
            (name, self.zones[zone], *row)
            for number, name in enumerate(self.scenarios)
            for zone, row in sorted(self._patients(number, remaining), key=lambda pair: pair[0])
        ]
        return pd.DataFrame(rows, columns=TRANSPORTS)

    def _patients(self, scenario: int, figures: Iterator[list[float]]) -> Iterator[tuple[int, Row]]:
        routing, left = self.routings[scenario], self.world.scenarios[scenario].injured.copy()
        for each in routing.transports:
            goal: Row
            if each.hospital != NONE:
                goal = ("hospital", self.hospitals[each.hospital], None)
            else:
                team = routing.dispatches[each.dispatch]
                goal = ("team", self.zones[team.zone], self.hospitals[team.hospital])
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
