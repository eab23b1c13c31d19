"""Benders's master programme: the first stage, with each scenario's risk held up by the cuts found so far."""

from dataclasses import dataclass

import numpy as np
import pulp

from policies.constraints import Constraints
from policies.decisions import Effort
from policies.earthquake import work
from policies.earthquake.first_stage import FirstStage
from policies.earthquake.recourse import Cut
from policies.solver import Outcome, linear, solve
from simulations.arrays import Floats
from simulations.earthquake.world import Plan, World


@dataclass(frozen=True)
class _Floor:
    """A scenario has at least this risk, unless one of the `others` is retrofitted or a hospital gets more teams."""

    scenario: int
    risk: float
    others: frozenset[int]
    teams: tuple[int, ...]


class Master:
    def __init__(self, world: World, allowed: frozenset[int], fixed: bool, constraints: Constraints | None) -> None:
        self.world, self.allowed, self.fixed, self.constraints = world, allowed, fixed, constraints
        self.cuts: list[list[Cut]] = [[] for _ in world.scenarios]
        self.floors: list[_Floor] = []
        self.seconds = 0.0  # of work, estimated

    def estimates(self, point: Floats) -> Floats:
        """What the cuts say of each scenario's risk, which is never too much."""
        return np.array([max([0.0, *(cut.at(point) for cut in cuts)]) for cuts in self.cuts])

    def add_cut(self, scenario: int, cut: Cut, point: Floats) -> None:
        """Keep a cut if it says something new at the point where it was found."""
        if cut.at(point) > max([0.0, *(old.at(point) for old in self.cuts[scenario])]) + 1e-9:
            self.cuts[scenario].append(cut)

    def add_floor(self, scenario: int, risk: float, plan: Plan, at_stake: frozenset[int]) -> None:
        self.floors.append(_Floor(scenario, risk, (at_stake & self.allowed) - plan.retrofits, plan.teams))

    def keep_closest(self, point: Floats, most: int) -> None:
        """Forget all but each scenario's best cuts at this point, which makes the integer programme much quicker."""
        self.cuts = [sorted(cuts, key=lambda cut: -cut.at(point))[:most] for cuts in self.cuts]

    def best_point(self) -> tuple[float, Floats]:
        """The least risk when retrofits and teams may be fractions, and where it is."""
        stage = self._build(relaxed=True)
        stage.problem += stage.risk
        return solve(stage.problem, Effort()).bound, stage.solved_point()

    def best_plan(self, effort: Effort, most_nodes: int) -> tuple[Outcome, Plan]:
        stage = self._build(relaxed=False)
        stage.problem += stage.risk
        return self._solve(stage, effort, most_nodes)

    def cheapest_plan(self, effort: Effort, most_nodes: int, risk: float, cost: float) -> tuple[Outcome, Plan]:
        """The cheapest plan that may have no more than this risk. One that costs `cost` is known."""
        stage = self._build(relaxed=False)
        stage.problem += stage.risk <= risk
        stage.problem += stage.spending(max(cost / 1e4, 1e-12 * self.world.cost(self.allowed)))
        return self._solve(stage, effort, most_nodes)

    def _solve(self, stage: FirstStage, effort: Effort, most_nodes: int) -> tuple[Outcome, Plan]:
        outcome, plan = stage.solve(effort, most_nodes)
        rows = sum(map(len, self.cuts)) + len(self.floors)
        self.seconds += work.master_seconds(rows, len(self.allowed), outcome.nodes)
        return outcome, plan

    def _build(self, relaxed: bool) -> FirstStage:
        stage = FirstStage(self.world, self.allowed, "master", relaxed, self.fixed, self.constraints)
        problem = stage.problem
        usable = np.array([*sorted(self.allowed), *range(len(stage.retrofits), len(stage.point))])
        for risk, cuts in zip(stage.risks, self.cuts, strict=True):
            for cut in cuts:
                # One whole retrofit or team can at best take the risk to 0, so a steeper slope only loosens the cut.
                slopes = cut.slopes if relaxed else np.minimum(cut.slopes, cut.constant)
                terms = [(stage.point[at], slopes.item(at)) for at in usable[slopes[usable] > 0].tolist()]
                problem += linear([(risk, 1.0), *terms]) >= cut.constant

        if not relaxed:
            self._add_floors(stage)
        return stage

    def _add_floors(self, stage: FirstStage) -> None:
        problem = stage.problem
        # 1 only if the hospital has more teams than the count.
        more: dict[tuple[int, int], pulp.LpVariable] = {}
        for floor in self.floors:
            bases = [(hospital, count) for hospital, count in enumerate(floor.teams) if count < self.world.teams]
            for hospital, count in bases:
                if (hospital, count) not in more:
                    more[hospital, count] = problem.add_variable(f"more{hospital}_{count}", 0, 1, "Integer")
                    problem += stage.teams[hospital] >= (count + 1) * more[hospital, count]
            changes = [*(stage.retrofits[asset] for asset in floor.others), *(more[base] for base in bases)]
            problem += stage.risks[floor.scenario] + floor.risk * pulp.lpSum(changes) >= floor.risk
