"""From what an optimiser found to a decision in words."""

from policies.decisions import Effort, Found
from simopt.core.problem import Decision, PlanT

PROVED = "Proved best of all plans, in the model's world."


def decided(found: Found[PlanT], basis: str) -> Decision[PlanT]:
    return Decision(found.plan, "optimal" if found.proved else "feasible", basis, found.gap)


def best_when_stopped(effort: Effort) -> str:
    return f"The best found when {'the time limit came' if effort.spent else 'the search stopped'}."
