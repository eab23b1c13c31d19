"""What the policy `search` needs of a fleet: its moves, and a quick stand-in for its replay."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from policies.ambulances.compiled_replay import CompiledReplay, Jobs
from policies.ambulances.independent_servers import IndependentServers
from policies.ambulances.swaps import apply, estimated_gains
from simulations.ambulances.calls import draw_calls
from simulations.ambulances.reality import Reality
from simulations.ambulances.replay import longest_queue, run_length
from simulations.ambulances.service import LOST
from simulations.ambulances.world import Plan, World
from simulations.streams import Streams
from simulations.tallies import Overload, Replication, Tally

METRICS = ("response_minutes", "response_minutes_all_calls", "response_minutes_p90", "late_share", "survival")
# The compiled replay answers so many calls in the time that SimPy takes for one: see `benchmarks/run.py replays`.
SPEED = 40
KEPT_REPLICATIONS = 64


def moves(world: World, plan: Plan) -> Iterator[Plan]:
    """One vehicle to another station, the best by independent servers first. Then two, for a constraint may bar one."""
    servers = IndependentServers(world)

    def near(start: Plan) -> Iterator[Plan]:
        return filter(None, (apply(world, start, move) for move in estimated_gains(servers, start)))

    yield from near(plan)
    for between in near(plan):
        yield from near(between)


class Screen:
    """Every plan counts the same calls, whatever its own load."""

    def __init__(self, world: World, reality: Reality, metric: str) -> None:
        self.world, self.reality, self.metric, self.replay = world, reality, metric, CompiledReplay(world, reality)
        self.warm_up, self.counted = run_length(world, IndependentServers(world).greedy(), reality)
        self.jobs = lru_cache(KEPT_REPLICATIONS)(self._jobs)

    def replicate(self, plan: Plan, streams: Streams) -> Replication:
        world, calls = self.world, self.warm_up + self.counted
        answers = self.replay.run(plan, self.jobs(streams), longest_queue(calls, self.reality))
        if not answers.coped:
            raise Overload(0)
        response = answers.response[self.warm_up :][answers.station[self.warm_up :] != LOST]
        if self.metric == "response_minutes":
            tally = Tally(response.sum(), len(response))
        elif self.metric == "response_minutes_all_calls":
            tally = Tally(response.sum(), self.counted)
        elif self.metric == "response_minutes_p90":
            tally = Tally(np.quantile(response, 0.9) * len(response) if len(response) else 0.0, len(response))
        elif self.metric == "late_share":
            tally = Tally(self.counted - (response.round(9) <= world.target_minutes).sum(), self.counted)
        else:
            tally = Tally(world.survival(response).sum(), self.counted)
        return Replication({self.metric: tally}, 0, work=calls / SPEED)

    def _jobs(self, streams: Streams) -> Jobs:
        return self.replay.jobs(draw_calls(self.world, self.warm_up + self.counted, streams, self.reality))
