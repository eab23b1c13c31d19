"""A slow yardstick for the planner: try every single move on a long replay, until none helps."""

import numpy as np

from policies.ambulances.compiled_replay import CompiledReplay
from simulations.ambulances.calls import draw_calls
from simulations.ambulances.reality import AS_MODELLED
from simulations.ambulances.vehicles import LOST
from simulations.ambulances.world import Plan, World
from simulations.streams import Streams

# Every move gets the first number of calls, and the best so many get the next.
HEATS = ((400_000, 100), (2_000_000, 10), (8_000_000, 1))


class SwapSearch:
    def __init__(self, world: World) -> None:
        self.world, self.replay = world, CompiledReplay(world, AS_MODELLED)
        counts = [*(calls for calls, _ in HEATS), HEATS[-1][0]]
        *self.jobs, self.fresh = (
            self.replay.jobs(draw_calls(world, count, Streams(7, at))) for at, count in enumerate(counts)
        )

    def response(self, plan: Plan, heat: int | None = None) -> float:
        """On one heat's calls, or else on calls that the search has not seen."""
        answers = self.replay.run(plan, self.fresh if heat is None else self.jobs[heat])
        return float(answers.response[answers.station != LOST].mean())

    def improve(self, plan: Plan) -> Plan:
        steps = np.eye(len(plan), dtype=int)
        while True:
            moves = [step - steps[origin] for origin in np.flatnonzero(plan) for step in steps]
            for heat, (_, kept) in enumerate(HEATS[:-1]):
                moves = sorted(moves, key=lambda move: self.response(tuple(plan + move), heat))[:kept]
            start, least = plan, self.response(plan, -1)
            for move in moves:
                if (
                    self.world.allows(moved := tuple((plan + move).tolist()))
                    and (found := self.response(moved, -1)) < least
                ):
                    plan, least = moved, found
            if plan == start:
                return plan
