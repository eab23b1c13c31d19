"""The part of a programme that is decided before the earthquake. Equation numbers are Okumura's."""

import math
from collections.abc import Collection, Sequence

import numpy as np
import pulp

from policies.constraints import Constraints, NoPlanAllowed, rows_of
from policies.decisions import Effort
from policies.solver import Outcome, linear, solve, whole_values
from simulations.arrays import Floats
from simulations.earthquake.world import BUDGET_SLACK, Plan, World


class FirstStage:
    """Retrofits among `allowed` (all of them if `fixed`), the teams' bases, and a variable for each scenario's risk.

    `point` has the variables in the order of `point_of`, which is the x of the user's `constraints`. With `relaxed`,
    they may all be fractions.
    """

    def __init__(
        self,
        world: World,
        allowed: Collection[int],
        name: str,
        relaxed: bool = False,
        fixed: bool = False,
        constraints: Constraints | None = None,
    ) -> None:
        self.world, self.allowed = world, allowed
        problem = self.problem = pulp.LpProblem(name, pulp.LpMinimize)
        kind = "Continuous" if relaxed else "Integer"
        self.retrofits = [
            problem.add_variable(f"z{a}", int(fixed and a in allowed), int(a in allowed), kind)
            for a in range(len(world.costs))
        ]
        self.teams = [problem.add_variable(f"n{h}", 0, world.teams, kind) for h in range(len(world.hospitals.node))]
        self.point = self.retrofits + self.teams
        self.risks = [problem.add_variable(f"risk{s}", 0) for s in range(len(world.scenarios))]

        # (6) One more team never does harm, so all are based.
        problem += pulp.lpSum(self.teams) == world.teams

        # (7) As shares of the budget, so that the unit of money does not matter to the solver's tolerances.
        if not world.affords(frozenset(allowed)):
            problem += self.spending(world.budget) <= 1 + BUDGET_SLACK / 2

        for row in rows_of(constraints, self.point):
            problem += row

        self.risk = self._over_scenarios(self.risks)

    def spending(self, unit: float) -> pulp.LpAffineExpression:
        costs = self.world.costs
        return linear([(self.retrofits[asset], float(costs[asset] / unit)) for asset in self.allowed])

    def _over_scenarios(self, risks: Sequence[pulp.LpVariable]) -> pulp.LpAffineExpression:
        world, problem = self.world, self.problem
        if world.objective == "expected":
            return pulp.lpDot(world.weights.tolist(), risks)
        level = problem.add_variable("level", 0)
        if world.objective == "worst":
            # Sasaki, Okumura and Okubo's (2).
            for risk in risks:
                problem += level >= risk
            return 1.0 * level
        # Rockafellar and Uryasev's linear form of the conditional value at risk.
        excesses = [problem.add_variable(f"excess{s}", 0) for s in range(len(risks))]
        for risk, excess in zip(risks, excesses, strict=True):
            problem += excess >= risk - level
        return level + pulp.lpDot((world.weights / (1 - world.cvar_level)).tolist(), excesses)

    def solved_point(self) -> Floats:
        # A variable that no constraint mentions is given no value.
        return np.maximum([variable.value() or variable.lowBound for variable in self.point], 0.0)

    def solve(self, effort: Effort, most_nodes: float = math.inf) -> tuple[Outcome, Plan]:
        """The plan means nothing unless the outcome says that one was found."""
        while True:
            outcome = solve(self.problem, effort, most_nodes=most_nodes)
            retrofits = frozenset(np.flatnonzero(self.solved_point()[: len(self.retrofits)].round()).tolist())
            if not outcome.found or self.world.affords(retrofits):
                return outcome, Plan(retrofits, tuple(whole_values(self.teams).tolist()))
            # The solver lets a constraint slip by a hair, and a plan may not.
            self.problem += pulp.lpSum(self.retrofits[asset] for asset in retrofits) <= len(retrofits) - 1


def any_allowed_plan(world: World, allowed: Collection[int], constraints: Constraints) -> Plan:
    stage = FirstStage(world, allowed, "first_plan", constraints=constraints)
    stage.problem += pulp.lpSum(stage.point)
    outcome, plan = stage.solve(Effort())
    if not outcome.found:
        raise NoPlanAllowed
    return plan
