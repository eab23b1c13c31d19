"""One replication of a fleet at work, and its figures.

As modelled, calls are Poisson, each takes the first free vehicle in its zone's order, and the busy time is exponential.
"""

import math
from dataclasses import replace

import numpy as np

from simulations.ambulances.calls import draw_calls
from simulations.ambulances.events import events_of
from simulations.ambulances.reality import AS_MODELLED, Reality
from simulations.ambulances.road_check import check_times
from simulations.ambulances.saturation import saturation
from simulations.ambulances.service import LOST, Service
from simulations.ambulances.world import Plan, World
from simulations.arrays import Floats, Ints, sums_by
from simulations.events import EventLog
from simulations.streams import Streams
from simulations.tallies import Overload, Replication, Tally

# Above this load a queue takes longer to settle than a replication can last.
SETTLES_BELOW = 0.98
# A queue that holds this share of a replication's calls is not coming down again.
RUNAWAY_SHARE = 0.04


class Replay:
    """`reality` is None for the world as modelled."""

    def __init__(self, world: World, plan: Plan, reality: Reality | None) -> None:
        self.world, self.plan, self.reality = world, plan, reality
        self.breach = check_times(world, plan) if reality is None else None

    def replicate(self, streams: Streams, log: EventLog | None = None) -> Replication:
        return replace(replay(self.world, self.plan, streams, self.reality, log=log), breach=self.breach)


def replay(
    world: World,
    plan: Plan,
    streams: Streams,
    reality: Reality | None = None,
    calls: int | None = None,
    log: EventLog | None = None,
) -> Replication:
    """`calls` are counted, after a warm-up from an idle fleet. Real calls are replayed whole, with no warm-up."""
    load = saturation(world, plan).load if world.calls_wait else 0.0
    if load >= 1:
        raise ValueError(f"a load of {load:.3g} has no steady state")
    assumed = reality or AS_MODELLED
    warm_up, counted = run_length(world, plan, assumed, calls)
    drawn = draw_calls(world, warm_up + counted, streams, assumed)
    service = Service(world, plan, drawn, assumed, keeps_jobs=log is not None)
    endless = reality is not None and service.calls_wait and assumed.calls is None
    service.run(longest_queue(warm_up + counted, assumed) if endless else math.inf)
    if endless:
        _check_it_coped(service, plan)
    if log is not None:
        log += events_of(service, plan, warm_up)
    record = _Record(service, plan, warm_up)
    if reality is not None:
        return Replication(record.tallies() | record.more_tallies(), counted, details=record.details())
    return Replication(record.tallies(), counted, unsettled_load=load if load > SETTLES_BELOW else None)


def responses(world: World, plan: Plan, streams: Streams, reality: Reality | None) -> Floats:
    """The minutes to each call that a replication counts and serves. This is far quicker than its event log."""
    assumed = reality or AS_MODELLED
    warm_up, counted = run_length(world, plan, assumed)
    service = Service(world, plan, draw_calls(world, warm_up + counted, streams, assumed), assumed)
    service.run()
    return _Record(service, plan, warm_up).response


def run_length(world: World, plan: Plan, reality: Reality, calls: int | None = None) -> tuple[int, int]:
    """The calls of the warm-up, and those that count."""
    if reality.calls is not None:
        return 0, len(reality.calls.zones)
    warm_up = _warm_up(world, saturation(world, plan).load if world.calls_wait else 0.0)
    # Larger fleets and longer queues remember their past for more calls.
    counted = calls or max(min(max(2_500 * world.vehicles, 10_000), 50_000), 3 * warm_up)
    if reality.hourly_demand is not None:
        # Whole days or weeks, on average, so that no hour counts more than another.
        cycle = 60 * len(reality.hourly_demand) * world.calls.sum() * reality.demand_scale
        if cycle < 10 * counted:
            cycles = max(round(counted / cycle), 1)
            counted = max(round(cycles * cycle), 1)
    return warm_up, counted


def longest_queue(calls: int, reality: Reality) -> float:
    return RUNAWAY_SHARE * calls + 200 if reality.calls is None else math.inf


def _warm_up(world: World, load: float) -> int:
    """Calls to discard: ten of the longest busy times, and three of a queue's relaxation times."""
    longest = world.minutes[np.isfinite(world.minutes)].max() + world.service_minutes
    filling = min(10 * longest * world.calls.sum(), 20_000)
    queueing = 3 / (1 - math.sqrt(min(load, SETTLES_BELOW))) ** 2
    # In whole five hundreds, so that plans under a like load count the very same calls.
    return 500 * math.ceil((filling + queueing) / 500)


def _check_it_coped(service: Service, plan: Plan) -> None:
    busy = service.busy_minutes / (sum(plan) * service.env.now)
    if service.left_waiting > service.longest_queue or busy > (1 + SETTLES_BELOW) / 2:
        raise Overload(service.left_waiting)


class _Record:
    """The counted calls of a run."""

    def __init__(self, service: Service, plan: Plan, warm_up: int) -> None:
        self.world, self.plan, self.reality = service.world, plan, service.reality
        stations = np.array(service.answered_by[warm_up:])
        self.calls, self.served = len(stations), stations != LOST
        self.all_zones, self.urgent = service.calls.zones[warm_up:], service.calls.urgent[warm_up:]
        self.stations, self.zones = stations[self.served], self.all_zones[self.served]
        self.waits = np.array(service.waited[warm_up:])[self.served]
        self.response = self.waits + self.reality.turnout_minutes + np.array(service.drove[warm_up:])[self.served]
        self.blocked = sum(service.blocked[warm_up:])
        minutes = self.world.minutes
        self.longest = float(minutes[np.isfinite(minutes)].max())
        if service.calls_wait:
            self.longest += self.world.service_minutes

    def tallies(self) -> dict[str, Tally]:
        world, response, staffed = self.world, self.response, np.flatnonzero(self.plan)
        nearest = staffed[world.rank[staffed].argmin(axis=0)]
        tallies = {
            "response_minutes": Tally(response.sum(), len(response), self.longest),
            "response_minutes_all_calls": Tally(response.sum(), self.calls, self.longest),
            "blocking": Tally(self.blocked, self.calls),
            "nearest_share": Tally((self.stations == nearest[self.zones]).sum(), len(response)),
            "survival": Tally(world.survival(response).sum(), self.calls),
        }
        if world.target_minutes is not None:
            tallies["late_share"] = Tally(self.calls - self.in_time.sum(), self.calls)
        return tallies

    def more_tallies(self) -> dict[str, Tally]:
        """What the model does not predict."""
        served = len(self.response)
        slowest_tenth = float(np.quantile(self.response, 0.9)) if served else 0.0
        return {
            "wait_minutes": Tally(self.waits.sum(), served, self.longest),
            "response_minutes_p90": Tally(slowest_tenth * served, served, self.longest),
        }

    def details(self) -> dict[str, Floats]:
        """The calls, those served, their minutes of response and of waiting, those in time, and the survivors."""
        survivors = self.world.survival(self.response)

        def by(groups: Ints, size: int) -> Floats:
            figures = np.ones(len(self.response)), self.response, self.waits, 1.0 * self.in_time, survivors
            return np.array(
                [np.bincount(groups, minlength=size), *(sums_by(groups[self.served], each, size) for each in figures)]
            )

        return {
            "zones": by(self.all_zones, len(self.world.calls)),
            "priorities": by(1 - self.urgent.astype(np.int64), 2),
        }

    @property
    def in_time(self) -> np.ndarray:
        target = self.world.target_minutes
        return self.response.round(9) <= (math.inf if target is None else target)
