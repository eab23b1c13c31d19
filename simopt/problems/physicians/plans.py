"""Physician plans and their tables, in the user's ids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from policies.decisions import Prediction
from policies.physicians.moves import who_moves
from simopt.charts.geography import Geography
from simopt.core.full_problem import FullProblem, Shape
from simopt.core.geography import Drawing
from simopt.core.population import Population
from simopt.core.problem import Written
from simopt.core.reality import Assumptions
from simopt.core.settings import amount, shown
from simopt.errors import InputError
from simopt.files.faults import Faults
from simopt.files.geojson import Feature, at_places
from simopt.files.tables import Table, index_of
from simopt.words import changes_at, counted, listing, suggestion
from simulations.arrays import Floats
from simulations.physicians.reality import Reality
from simulations.physicians.world import TOLERANCE, Objective, Plan, Routes, World

OBJECTIVES: dict[Objective, str] = {
    "mean": "mean_accessibility",
    "population": "population_accessibility",
    "min": "min_accessibility",
}
MOST_ROUTES_LISTED = 50_000


@dataclass(frozen=True, eq=False)
class NamedPhysicians(FullProblem[World, Plan, Reality, Routes | None]):
    """The part of the problem that knows the user's ids."""

    world: World
    towns: list[str]
    drawing: Drawing
    assumptions: Assumptions[Reality] | None
    districts: list[str] | None
    table_names = ("towns", "moves", "routes")
    brief_tables = 2

    @property
    def objective(self) -> str:
        return OBJECTIVES[self.world.objective]

    def geography(self) -> Geography | None:
        return self.drawing()

    def population(self) -> Population:
        return Population("towns", self.towns, self.world.population, "people", self.districts)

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
        return changes_at("physicians", self.towns, today, plan)

    def read_plan(self, written: Written, where: str) -> Plan:
        staff, world = written.get("physicians"), self.world
        if list(written) != ["physicians"] or not isinstance(staff, Mapping):
            raise InputError(f'{where}: a physician plan has the form {{"physicians": {{"{self.towns[0]}": 1}}}}.')
        faults, index, counts = Faults(), index_of(self.towns), np.zeros(world.towns)
        for name, count in staff.items():
            if (town := index.get(str(name))) is None:
                faults.add(f'{where}: the case has no town "{name}". {suggestion(str(name), index)}')
            elif (number := amount(count)) is None or (world.whole and number % 1):
                kind = "whole number" if world.whole else "number"
                faults.add(f'{where}: {shown(count)} at "{name}" is not a {kind} of physicians.')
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

    def write_plan(self, plan: Plan) -> dict[str, object]:
        return {
            "physicians": {name: count for name, count in zip(self.towns, self._counts(plan), strict=True) if count}
        }

    def read_plan_table(self, table: Table) -> dict[str, object]:
        table.require("physicians")
        counts = table.numbers("physicians", 0, whole=self.world.whole)
        return {"physicians": dict(zip(table.ids(), counts.tolist(), strict=True))}

    def write_plan_table(self, plan: Plan) -> pd.DataFrame:
        return pd.DataFrame({"id": self.towns, "physicians": self._counts(plan)})

    def features(self, plan: Plan, geography: Geography) -> list[Feature]:
        return at_places(geography.places["towns"], self.write_plan_table(plan))

    def plan_shape(self) -> Shape:
        return {"physicians": dict(zip(self.towns, range(len(self.towns)), strict=True))}

    def plan_vector(self, plan: Plan) -> Sequence[float]:
        return plan

    def ids(self, plan: Plan) -> Mapping[str, Sequence[str]]:
        return {"town": self.towns, "staff": [f"physicians of {self.towns[town]}" for town in np.flatnonzero(plan)]}

    def missed_levels(self, prediction: Prediction[Routes | None]) -> list[str]:
        floor, fewest, missed = self.world.min_accessibility, self.world.min_physicians_per_person, []
        if (least := prediction.metrics["min_accessibility"]) < floor * (1 - TOLERANCE):
            missed.append(f"least accessibility is {least:.6g}, below min_accessibility = {floor:g}.")
        if (worst := prediction.details["crowding"].max()) > 1 + TOLERANCE:
            missed.append(
                f"most crowded town has {fewest / worst:.4g} physicians a person, "
                f"below min_physicians_per_person = {fewest:g}."
            )
        return missed

    def plan_warnings(self, plan: Plan, prediction: Prediction[Routes | None]) -> list[str]:
        warnings = []
        if len(cut_off := np.flatnonzero(prediction.details["accessibility"] == 0)):
            towns, people = listing([self.towns[town] for town in cut_off]), self.world.population[cut_off].sum()
            warnings.append(
                f"No physician of this plan can be reached in time from {towns}, where {people:,.0f} people live. "
                "They count in no town's crowding."
            )
        if np.isfinite(prediction.details["route_minutes"]).sum() > MOST_ROUTES_LISTED:
            warnings.append(
                f"There are more than {MOST_ROUTES_LISTED:,} routes, so the table routes lists only those to each "
                "town's nearest physicians."
            )
        if "min_physicians_per_person" not in prediction.metrics:
            warnings.append("Nobody can reach a physician of this plan, so it has no min_physicians_per_person.")
        return warnings

    def tables(self, plan: Plan, prediction: Prediction[Routes | None]) -> dict[str, pd.DataFrame]:
        names, routes = np.array(self.towns, dtype=object), prediction.details["route_minutes"]
        moves = pd.DataFrame(
            [(names[a], names[b], count) for a, b, count in who_moves(self.world, plan, routes)],
            columns=["from", "to", "physicians"],
        )
        return {
            "towns": self.write_plan_table(plan).assign(
                **{name: prediction.details[name] for name in ("accessibility", "people_served")}
            ),
            "moves": moves.astype({"physicians": int if self.world.whole else float}),
            "routes": self._routes(plan, routes, names),
        }

    def _routes(self, plan: Plan, routes: Floats, names: np.ndarray) -> pd.DataFrame:
        towns = self.world.towns
        listed = ~np.eye(towns, dtype=bool)
        if np.isfinite(routes).sum() > MOST_ROUTES_LISTED:
            staffed = np.flatnonzero(plan)
            count = max(MOST_ROUTES_LISTED // (towns * len(routes)), 1)
            nearest = np.zeros_like(listed)
            np.put_along_axis(nearest, staffed[np.argsort(routes[0][:, staffed])[:, :count]], True, axis=1)
            listed &= nearest
        origins, destinations = np.nonzero(listed)
        minutes = routes[:, origins, destinations].T
        pairs = np.nonzero(np.isfinite(minutes))[0]
        columns = {"from": names[origins[pairs]], "to": names[destinations[pairs]]}
        return pd.DataFrame(columns | {"minutes": minutes[np.isfinite(minutes)]})

    def _counts(self, plan: Plan) -> list[float]:
        return [round(count) for count in plan] if self.world.whole else list(plan)


def _physicians(count: float) -> str:
    return "1 physician" if count == 1 else f"{count:,.10g} physicians"
