"""A roster as the model has it: the runs of its several fleets, put together as one replication."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from simulations.ambulances.calls import draw_calls
from simulations.ambulances.staffing import WEEK
from simulations.ambulances.world import Plan, World
from simulations.events import Event, EventLog, Name, Ref, number_of
from simulations.streams import Streams
from simulations.tallies import Replication, Tally


def lost_altogether(world: World, streams: Streams, calls: int, log: EventLog | None) -> Replication:
    """A period with no vehicle on duty."""
    if log is not None:
        drawn = draw_calls(world, calls, streams)
        for number, minute, zone in zip(count(), np.cumsum(drawn.gaps).tolist(), drawn.zones.tolist()):
            log += [Event(minute, Ref("call", number), event, Ref("zone", zone)) for event in ("received", "lost")]
    every, none = Tally(calls, calls), Tally(0, calls, 0)
    return Replication(
        {"response_minutes_all_calls": none, "blocking": every, "survival": none, "late_share": every}, 0
    )


def pooled(runs: Sequence[Replication]) -> Replication:
    tallies = {}
    for name in max((run.tallies for run in runs), key=len):
        parts = [tally for run in runs if isinstance(tally := run.tallies.get(name), Tally)]
        totals, counts, spans = zip(*((each.total, each.count, each.span) for each in parts), strict=True)
        tallies[name] = Tally(sum(totals), sum(counts), max(spans))
    unsettled = max((run.unsettled_load for run in runs if run.unsettled_load), default=None)
    return Replication(tallies, sum(run.events for run in runs), unsettled_load=unsettled)


class PeriodClock:
    """Puts each fleet's calls into the hours of the week in which it is on duty. Each call keeps its own durations."""

    def __init__(self, world: World, plan: Plan) -> None:
        self.bounds = world.staffing.bounds
        self.fleets = world.staffing.stretches.astype(np.int64) @ world.roster(plan).sum(axis=1)
        self.calls = self.vehicles = 0  # so far, since each run numbers its own from 0

    def placed(self, fleet: Plan, log: EventLog) -> EventLog:
        own = np.flatnonzero((self.fleets == fleet).all(axis=1))
        passed = np.append(0, np.diff(self.bounds)[own].cumsum())
        received = np.array([event.minute for event in log if event.event == "received"])
        weeks, within = np.divmod(received - received[0], passed[-1])
        stretches = np.searchsorted(passed, within, side="right") - 1
        later = (WEEK * weeks + self.bounds[own[stretches]] + within - passed[stretches] - received).tolist()
        placed = [
            event._replace(
                minute=event.minute + later[number_of(event.entity)],
                entity=Ref("call", number_of(event.entity) + self.calls),
                resource=self._renumbered(event.resource),
            )
            for event in log
        ]
        self.calls, self.vehicles = self.calls + len(received), self.vehicles + sum(fleet)
        return placed

    def _renumbered(self, vehicle: Name | None) -> Ref | None:
        return None if vehicle is None else Ref("vehicle", number_of(vehicle) + self.vehicles)
