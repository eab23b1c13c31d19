"""Physician plans and their tables, in the user's ids."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from policies.decisions import Prediction
from policies.errors import InputError
from policies.physicians.moves import who_moves
from simopt.cases.faults import Faults
from simopt.cases.geography import Drawing, Geography
from simopt.cases.geojson import Feature, at_places
from simopt.cases.realism import Realism
from simopt.cases.settings import amount, shown
from simopt.cases.tables import Table, index_of
from simopt.words import counted, listing, shifts, suggestion
from simulations.physicians.world import TOLERANCE, Plan, Routes, World

OBJECTIVES = {"mean": "mean_accessibility", "population": "population_accessibility", "min": "min_accessibility"}
MOST_ROUTES_LISTED = 50_000


@dataclass(frozen=True, eq=False)
class NamedPhysicians:
    world: World
    towns: list[str]
    geography: Drawing
    realism: Realism | None
    table_names = ("towns", "moves", "routes")
    brief_tables = 2
    may_be_empty = False

    @property
    def objective(self) -> str:
        return OBJECTIVES[self.world.objective]

    def describe(self) -> str:
        world = self.world
        return f"{_physicians(world.physicians)}, {counted(world.towns, 'town')}, {world.population.sum():,.0f} people"

    def describe_plan(self, plan: Plan) -> str:
        world = self.world
        sentence = f"{_physicians(world.physicians)} in {counted(np.count_nonzero(plan), 'town')}"
        if world.current is None:
            return f"{sentence}."
        if np.allclose(plan, world.current):
            return f"{sentence}, as today."
        return f"{sentence}, {world.moves(plan):,.6g} of them moved from today."

    def describe_changes(self, today: Plan | None, plan: Plan) -> str:
        return shifts("physicians", self.towns, today, plan)

    def read_plan(self, written: Mapping[str, Any], where: str) -> Plan:
        staff, world = written.get("physicians"), self.world
        if list(written) != ["physicians"] or not isinstance(staff, Mapping):
            raise InputError(f'{where}: a physician plan has the form {{"physicians": {{"{self.towns[0]}": 1}}}}.')
        faults, index, counts = Faults(), index_of(self.towns), np.zeros(world.towns)
        for name, count in staff.items():
            if (town := index.get(str(name))) is None:
                faults.add(f'{where}: the case has no town "{name}". {suggestion(str(name), index)}')
            elif (number := amount(count)) is None or (world.whole and number % 1):
                faults.add(
                    f'{where}: {shown(count)} at "{name}" is not a {"whole " * world.whole}number of physicians.'
                )
            else:
                counts[town] += number
        faults.stop_if_any()
        slack = TOLERANCE * world.physicians
        for column, broken, limits in (
            ("min_physicians", counts < world.least - slack, world.least),
            ("max_physicians", counts > world.most + slack, world.most),
        ):
            for town in np.flatnonzero(broken).tolist():
                faults.add(f'{where}: "{self.towns[town]}" has {counts[town]:g}, and its {column} is {limits[town]:g}.')
        if abs(counts.sum() - world.physicians) > slack:
            remedy = (
                f"Change the plan, or --set physicians={counts.sum():.10g}." if counts.any() else "Change the plan."
            )
            faults.add(f"{where}: it has {_physicians(counts.sum())}, and the case {world.physicians:,.10g}. {remedy}")
        elif world.max_moves is not None and (moves := world.moves(counts)) > world.max_moves + slack:
            faults.add(f"{where}: it moves {_physicians(moves)}, and max_moves is {world.max_moves:g}.")
        faults.stop_if_any()
        return tuple(counts.tolist())

    def write_plan(self, plan: Plan) -> dict[str, Any]:
        return {
            "physicians": {name: count for name, count in zip(self.towns, self._counts(plan), strict=True) if count}
        }

    def read_plan_table(self, table: Table) -> dict[str, Any]:
        table.require("physicians")
        counts = table.numbers("physicians", 0, whole=self.world.whole)
        return {"physicians": dict(zip(table.ids(), counts.tolist(), strict=True))}

    def write_plan_table(self, plan: Plan) -> pd.DataFrame:
        return pd.DataFrame({"id": self.towns, "physicians": self._counts(plan)})

    def features(self, plan: Plan, geography: Geography) -> list[Feature]:
        return at_places(geography.places["towns"], self.write_plan_table(plan))

    def plan_warnings(self, plan: Plan, prediction: Prediction) -> list[str]:
        warnings = []
        if len(cut_off := np.flatnonzero(prediction.details["accessibility"] == 0)):
            towns, people = listing([self.towns[town] for town in cut_off]), self.world.population[cut_off].sum()
            warnings.append(
                f"No physician of this plan can be reached in time from {towns}, where {people:,.0f} people live. "
                "They count in no town's crowding."
            )
        if np.isfinite(prediction.orders.minutes).sum() > MOST_ROUTES_LISTED:
            warnings.append(
                f"There are more than {MOST_ROUTES_LISTED:,} routes, so the table routes lists only those to each "
                "town's nearest physicians."
            )
        return warnings

    def tables(self, plan: Plan, prediction: Prediction) -> dict[str, pd.DataFrame]:
        names, routes = np.array(self.towns, dtype=object), prediction.orders
        moves = pd.DataFrame(
            [(names[a], names[b], count) for a, b, count in who_moves(self.world, plan, routes)],
            columns=["from", "to", "physicians"],
        )
        return {
            "towns": self.write_plan_table(plan).assign(**prediction.details),
            "moves": moves.astype({"physicians": int if self.world.whole else float}),
            "routes": self._routes(plan, routes, names),
        }

    def _routes(self, plan: Plan, routes: Routes, names: np.ndarray) -> pd.DataFrame:
        towns = self.world.towns
        listed = ~np.eye(towns, dtype=bool)
        if np.isfinite(routes.minutes).sum() > MOST_ROUTES_LISTED:
            staffed = np.flatnonzero(plan)
            count = max(MOST_ROUTES_LISTED // (towns * len(routes.minutes)), 1)
            nearest = np.zeros_like(listed)
            np.put_along_axis(nearest, staffed[np.argsort(routes.minutes[0][:, staffed])[:, :count]], True, axis=1)
            listed &= nearest
        origins, destinations = np.nonzero(listed)
        minutes = routes.minutes[:, origins, destinations].T
        pairs = np.nonzero(np.isfinite(minutes))[0]
        columns = {"from": names[origins[pairs]], "to": names[destinations[pairs]]}
        return pd.DataFrame(columns | {"minutes": minutes[np.isfinite(minutes)]})

    def _counts(self, plan: Plan) -> list[float]:
        return [round(count) for count in plan] if self.world.whole else list(plan)


def _physicians(count: float) -> str:
    return "1 physician" if count == 1 else f"{count:,.10g} physicians"
