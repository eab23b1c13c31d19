"""The modelled replay: Poisson calls, the first free vehicle in the zone's order, an exponential busy time."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from simulations.ambulances.saturation import saturation
from simulations.ambulances.world import Plan, World
from simulations.arrays import Floats, Ints
from simulations.streams import Streams
from simulations.tallies import Replication, Tally

LOST = -1
# Above this load a queue takes longer to settle than a replication can last.
SETTLES_BELOW = 0.98


@dataclass(frozen=True, eq=False)
class Calls:
    """Every call of a replication, drawn before any is answered, so that the plan cannot change them."""

    gaps: Floats  # minutes since the call before
    zones: Ints
    efforts: Floats  # the busy time, as a multiple of its mean


def draw_calls(world: World, count: int, streams: Streams) -> Calls:
    rate = world.calls.sum()
    return Calls(
        gaps=streams.named("call times").exponential(1 / rate, count),
        zones=streams.named("call zones").choice(len(world.calls), count, p=world.calls / rate),
        efforts=streams.named("busy times").exponential(1, count),
    )


class Service:
    """A fleet at work. Calls are known by their number."""

    def __init__(self, world: World, plan: Plan, calls: Calls) -> None:
        self.env = simpy.Environment()
        self.world = world
        self.gaps: list[float] = calls.gaps.tolist()
        self.zones: list[int] = calls.zones.tolist()
        self.efforts: list[float] = calls.efforts.tolist()
        self.minutes = world.minutes.item
        self.free = list(plan)
        self.orders = _dispatch_orders(world, plan)
        self.queue: deque[tuple[int, float]] = deque()
        self.answered_by = [LOST] * len(self.zones)
        self.waited = [0.0] * len(self.zones)
        self.blocked = [False] * len(self.zones)

    def run(self) -> None:
        """Until the last call has been served or lost."""
        self.env.process(self.take_calls())
        self.env.run()

    def take_calls(self) -> ProcessGenerator:
        for call, gap in enumerate(self.gaps):
            yield self.env.timeout(gap)
            self.dispatch(call)

    def dispatch(self, call: int) -> None:
        """Send the first free vehicle in the zone's order."""
        for station in self.orders[self.zones[call]]:
            if self.free[station]:
                self.free[station] -= 1
                self.env.process(self.respond(call, station))
                return
        self.blocked[call] = True
        if self.world.calls_wait:
            self.queue.append((call, self.env.now))

    def respond(self, call: int | None, station: int) -> ProcessGenerator:
        """One vehicle, from its leaving until no call is waiting for it."""
        while call is not None:
            self.answered_by[call] = station
            travel = self.minutes(station, self.zones[call])
            yield self.env.timeout((travel + self.world.service_minutes) * self.efforts[call])
            call = self.next_in_queue(station) if self.queue else None
        self.free[station] += 1

    def next_in_queue(self, station: int) -> int | None:
        """The oldest waiting call that this station reaches."""
        for place, (call, since) in enumerate(self.queue):
            if self.minutes(station, self.zones[call]) < math.inf:
                del self.queue[place]
                self.waited[call] = self.env.now - since
                return call
        return None


def replay(world: World, plan: Plan, streams: Streams, calls: int | None = None) -> Replication:
    """One replication of `calls` counted calls, after a warm-up from an idle fleet."""
    load = saturation(world, plan).load if world.calls_wait else 0.0
    if load >= 1:
        raise ValueError(f"The fleet cannot carry a load of {load:.3g}: the queue would grow without end.")
    warm_up = _warm_up(world, load)
    # Larger fleets and longer queues remember their past for more calls.
    counted = calls or max(min(max(2_500 * world.vehicles, 10_000), 50_000), 3 * warm_up)
    drawn = draw_calls(world, warm_up + counted, streams)
    service = Service(world, plan, drawn)
    service.run()
    doubt = None
    if load > SETTLES_BELOW:
        doubt = f"The fleet is at {load:.1%} of what it can carry, so its queue does not settle within a replication."
    return Replication(_tallies(service, drawn.zones, warm_up), counted, doubt)


def _warm_up(world: World, load: float) -> int:
    """Calls to discard: ten of the longest busy times, and three of a queue's relaxation times."""
    longest = world.minutes[np.isfinite(world.minutes)].max() + world.service_minutes
    filling = min(10 * longest * world.calls.sum(), 20_000)
    queueing = 3 / (1 - math.sqrt(min(load, SETTLES_BELOW))) ** 2
    # In whole five hundreds, so that plans under a like load count the very same calls.
    return 500 * math.ceil((filling + queueing) / 500)


def _dispatch_orders(world: World, plan: Plan) -> list[list[int]]:
    """For each zone, the staffed stations that reach it, in the order in which they are asked."""
    staffed = np.flatnonzero(plan)
    orders = staffed[np.argsort(world.rank[staffed], axis=0)].T.tolist()
    reaching = np.isfinite(world.minutes[staffed]).sum(axis=0)
    return [order[:count] for order, count in zip(orders, reaching, strict=True)]


def _tallies(service: Service, all_zones: Ints, warm_up: int) -> dict[str, Tally]:
    world = service.world
    stations = np.array(service.answered_by[warm_up:])
    calls, served = len(stations), stations != LOST
    stations, zones = stations[served], all_zones[warm_up:][served]
    response = world.minutes[stations, zones] + np.array(service.waited[warm_up:])[served]
    nearest = np.array([order[0] if order else LOST for order in service.orders])
    longest = float(world.minutes[np.isfinite(world.minutes)].max()) + world.calls_wait * world.service_minutes
    tallies = {
        "response_minutes": Tally(response.sum(), len(response), longest),
        "response_minutes_all_calls": Tally(response.sum(), calls, longest),
        "blocking": Tally(sum(service.blocked[warm_up:]), calls),
        "nearest_share": Tally((stations == nearest[zones]).sum(), len(response)),
        "survival": Tally(world.survival(response).sum(), calls),
    }
    if world.target_minutes is not None:
        tallies["late_share"] = Tally(calls - (response <= world.target_minutes).sum(), calls)
    return tallies
