"""What a case with shifts or types gives the policy `search`: the best roster within a budget."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from policies.ambulances.rosters.covering import Covering
from policies.ambulances.rosters.guide import Guide, aims_of
from policies.ambulances.rosters.moves import ROUNDING, Steps
from policies.constraints import NoPlanAllowed
from policies.decisions import Effort
from simopt.core.problem import Decision
from simopt.errors import InfeasibleError, InputError
from simopt.problems.ambulances.roster_plans import NamedRosters
from simulations.ambulances.dispatcher import types_allowed
from simulations.ambulances.reality import AS_MODELLED
from simulations.ambulances.world import Plan, World


class RosteredAmbulances(NamedRosters):
    @property
    def todays_cost(self) -> float | None:
        return None if self.world.crews is None else float((self.world.crews * self.world.staffing.costs).sum())

    @property
    def budget(self) -> float:
        if (budget := self.world.budget or self.todays_cost) is None:
            raise InputError(
                "The policy search needs a budget, since the case has no roster of today.", advice="Add the key budget."
            )
        return budget

    @cached_property
    def guide(self) -> Guide:
        world, reality = self.world, self.reality or AS_MODELLED
        target = world.target_minutes if world.objective == "late" else None
        return Guide(world, reality, aims_of(world, reality, [target] * len(reality.shares), reality.shares))

    def search_start(self, effort: Effort) -> tuple[str, Decision[Plan]]:
        if self.todays_cost is not None and self.todays_cost <= self.budget * (1 + ROUNDING):
            with suppress(InfeasibleError):
                name, decision = super().search_start(effort)
                # It is the best way to place today's vehicles, and a search may also change those.
                return name, Decision(decision.plan, "feasible", decision.basis)
        if not (plans := self.other_starts(effort)):
            if effort.constraints:
                raise NoPlanAllowed
            cheapest = f"{self.world.staffing.costs.min():,.6g}"
            raise InfeasibleError(
                f"No roster keeps to budget = {self.budget:g} and to the case's limits. One vehicle costs {cheapest} a "
                "day or more."
            )
        return "the covering model", Decision(plans[0], "feasible", "")

    def other_starts(self, effort: Effort) -> Sequence[Plan]:
        covering = Covering(self.world, self.reality or AS_MODELLED, self.guide, effort.constraints)
        with suppress(NoPlanAllowed):
            return [plan] if any(plan := covering.within(self.budget)) else []
        return []

    def starting_policies(self) -> Sequence[str]:
        return ["current"]

    def worlds_for_search(self, metric: str) -> Sequence[World]:
        return []

    def moves(self, plan: Plan) -> Iterable[Plan]:
        return Steps(self.guide, plan).within(self.budget)

    def may_replace(self, start: Plan, plan: Plan) -> bool:
        """Giving up on a zone, a period or a priority would lower a mean over the calls that are served."""
        is_affordable = self.world.cost(plan) <= self.budget * (1 + ROUNDING)
        return is_affordable and self.world.fits(plan) and self._unreached(plan) <= self._unreached(start) + ROUNDING

    def _unreached(self, plan: Plan) -> float:
        world, reality = self.world, self.reality or AS_MODELLED
        (periods, weeks), roster, total = world.staffing.periods, world.roster(plan), 0.0
        for types, share in zip(types_allowed(world, reality)[0], reality.shares, strict=True):
            is_staffed = periods @ roster[:, sorted(types or range(roster.shape[1]))].sum(axis=1) > 0
            total += share * weeks @ ~(is_staffed @ np.isfinite(world.minutes)) @ world.calls
        return total
