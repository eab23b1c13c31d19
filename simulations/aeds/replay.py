"""One replication: arrests, each with a bystander's run to a device and back, and a shock."""

import math
from collections.abc import Callable

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from simulations.aeds.reality import AS_MODELLED, Reality
from simulations.aeds.walks import TRIES, Arrest, Corridors, Spots
from simulations.aeds.world import GUIDELINE_MINUTES, ROUNDING, Campus, Device, Plan, World
from simulations.streams import Streams, lognormal
from simulations.tallies import Longest, Replication, Tally

ARRESTS = 5_000
MINUTES_A_YEAR = 525_960


class Bystanders:
    """Arrests are known by their number. Where no device is fetched, the walk and the shock are infinite."""

    def __init__(
        self, world: World, walks: Corridors | Spots, arrests: list[Arrest], reality: Reality, streams: Streams
    ):
        self.env = simpy.Environment()
        self.rescue, self.walks, self.reality, count = world.rescue, walks, reality, len(arrests)
        self.speeds = (
            self.rescue.walk_speed * lognormal(streams.named("speeds").standard_normal(count), reality.speed_cv)
        ).tolist()
        self.knows = (streams.named("knowledge").random(count) < reality.knows_nearest).tolist()
        is_open = streams.named("hours").random((count, 1)) < reality.open_hours / 24
        # For each of the nearest devices in turn.
        self.usable = (is_open & (streams.named("faults").random((count, TRIES)) >= reality.unavailable)).tolist()
        self.taken_until: dict[Device, float] = {}
        self.walked, self.shocked_at = np.full((2, count), math.inf)
        self.env.process(self.collapse(arrests, streams))
        self.env.run()

    def collapse(self, arrests: list[Arrest], streams: Streams) -> ProcessGenerator:
        # Further apart than this, arrests cannot meet, and a clock that ran for millennia would lose its seconds.
        rate, apart = self.reality.arrests_per_year, self.reality.in_use_minutes + 1_000
        gaps = streams.named("arrest times").exponential(MINUTES_A_YEAR / rate if rate else 1e100, len(arrests))
        for number, (arrest, gap) in enumerate(zip(arrests, np.minimum(gaps, apart).tolist(), strict=True)):
            yield self.env.timeout(gap)
            self.env.process(self.help(number, arrest))

    def help(self, number: int, arrest: Arrest) -> ProcessGenerator:
        """One arrest, from the collapse until the shock. Each try sets out from the patient."""
        collapsed_at, nearest = self.env.now, list(enumerate(self.walks.nearest(arrest)))
        if not self.knows[number]:
            nearest[:2] = nearest[1::-1]
        yield self.env.timeout(self.rescue.recognition_minutes)
        for rank, (metres, device) in nearest:
            yield self.env.timeout(metres / self.speeds[number] + self.reality.search_minutes)
            got_it = self.usable[number][rank] and self.take(device)
            yield self.env.timeout(metres / self.speeds[number] + got_it * self.rescue.aed_minutes)
            if got_it:
                self.walked[number], self.shocked_at[number] = metres, self.env.now - collapsed_at
                return

    def take(self, device: Device) -> bool:
        if self.reality.arrests_per_year is None:
            return True
        if is_there := self.taken_until.get(device, 0) <= self.env.now:
            self.taken_until[device] = self.env.now + self.reality.in_use_minutes
        return is_there


def replayer(world: World, plan: Plan, reality: Reality | None = None) -> Callable[[Streams], Replication]:
    """Random arrests would seldom fall on the worst place, and never in an unused one, so drills are run there once."""
    walks = Corridors(world.shape, plan) if isinstance(world.shape, Campus) else Spots(world.shape, plan)
    drills, margins = zip(*walks.drills(), strict=True)
    drilled = Bystanders(world, walks, list(drills), AS_MODELLED, Streams(0, 0)).walked
    at_most, how = float((drilled + margins).max()), reality or AS_MODELLED

    def replicate(streams: Streams) -> Replication:
        run = Bystanders(world, walks, walks.draw(ARRESTS, streams), how, streams)
        shocked_at, fetched = np.minimum(run.shocked_at, how.ambulance_minutes).round(7), np.isfinite(run.walked)
        chances = world.rescue.survival(np.minimum(world.rescue.cpr_minutes, shocked_at), shocked_at)
        tallies: dict[str, Tally | Longest] = {
            "mean_distance": Tally(run.walked[fetched].sum(), fetched.sum(), at_most),
            "survival": Tally((streams.named("survival").random(ARRESTS) < chances).sum(), ARRESTS),
            "shock_within_5_minutes": Tally((shocked_at <= GUIDELINE_MINUTES + ROUNDING).sum(), ARRESTS),
        }
        if world.cover_metres is not None:
            tallies["covered_share"] = Tally((run.walked <= world.cover_metres + ROUNDING).sum(), ARRESTS)
        if reality is None:
            tallies["worst_distance"] = Longest(float(max(run.walked.max(), drilled.max())), at_most)
        else:
            tallies["no_device_share"] = Tally((~fetched).sum(), ARRESTS)
        return Replication(tallies, ARRESTS, work=2 * ARRESTS)

    return replicate
