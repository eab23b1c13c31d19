"""One replication: an earthquake of each scenario, or one fresh earthquake, and who lives through it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from simulations.arrays import Floats, Ints
from simulations.earthquake.reality import AS_MODELLED, Reality
from simulations.earthquake.response import Response
from simulations.earthquake.world import Plan, Routing, Scenario, World
from simulations.streams import Streams, lognormal
from simulations.tallies import Replication, Tally, TallyByGroup

ResponseT = TypeVar("ResponseT", bound=Response)

MOST_REMEMBERED = 500
# The work of routing an earthquake afresh, for each zone, in simulated journeys.
ROUTING_WORK = 100


class _Treated(NamedTuple):
    """The patients of one response whose treatment started."""

    numbers: Ints
    weights: Floats
    death_chances: Floats
    untreated: float
    breach: str | None
    work: float


def replayer(
    world: World, plan: Plan, routings: Sequence[Routing], reality: Reality | None = None
) -> Callable[[Streams], Replication]:
    return Replay(world, plan, routings, reality).replicate


class Replay:
    def __init__(self, world: World, plan: Plan, routings: Sequence[Routing], reality: Reality | None) -> None:
        self.world, self.plan, self.is_modelled, self.reality = world, plan, reality is None, reality or AS_MODELLED
        self.planned = [world.as_it_stands(scenario, plan.retrofits) for scenario in world.scenarios]
        self.keys = [_key(scenario) for scenario in self.planned]
        self.routings = {} if self.reality.dispatch else dict(zip(self.keys, routings, strict=True))
        # Unless something on the way is random, the same damage gives the same drives, and only the deaths differ.
        self.known: dict[bytes, _Treated] = {}

    def replicate(self, streams: Streams) -> Replication:
        quakes = self.earthquakes(streams)
        responses = [self.respond(*quake, streams, number) for number, quake in enumerate(quakes)]
        # One spare draw for each, for a sliver of a patient that rounding puts after the last.
        people = [int(np.ceil(scenario.injured).sum()) + 1 for scenario, _ in quakes]
        draws = np.split(streams.named("deaths").random(sum(people)), np.cumsum(people)[:-1])
        untreated = np.array([each.untreated for each in responses])
        deaths = untreated + [
            each.weights @ (own[each.numbers] < each.death_chances) for each, own in zip(responses, draws, strict=True)
        ]
        events = sum(people) - len(people)
        # Counted as if nothing were remembered, so that it does not depend on which worker ran what.
        afresh = self.reality.has_random_drives or self.reality.has_random_damage
        work = afresh * sum(each.work for each in responses) + events / 100 + 2 * len(quakes)
        if self.reality.fresh_earthquakes is None:
            emphasis = (replace(self.world, objective="expected") if self.reality.averaged else self.world).emphasis
            tallies = {"death_risk": TallyByGroup(deaths, emphasis), "untreated": TallyByGroup(untreated, emphasis)}
            breach = next((each.breach for each in responses if each.breach and self.is_modelled), None)
            details = {} if self.is_modelled else {"deaths": deaths}
            return Replication(tallies, events, breach=breach, work=work, details=details)
        means = {"death_risk": Tally(deaths[0], 1), "untreated": Tally(untreated[0], 1)}
        return Replication(
            means, events, work=work + 20, details={"deaths": deaths, "closed": self.closed(quakes[0][0])}
        )

    def earthquakes(self, streams: Streams) -> list[tuple[Scenario, bytes]]:
        """The damage as it stands after each, with a key that is equal for equal damage."""
        world, reality = self.world, self.reality
        hazard = reality.fresh_earthquakes
        if not (reality.has_random_damage or reality.injured_scale != 1):
            return list(zip(self.planned, self.keys, strict=True))
        failures, casualties, quakes = streams.named("retrofit failures"), streams.named("injured"), []
        for scenario in [hazard.draw(streams, "fresh")] if hazard else world.scenarios:
            failed = np.flatnonzero(failures.random(len(world.costs)) < reality.retrofit_failure).tolist()
            factors = reality.injured_scale * lognormal(
                casualties.standard_normal(len(world.zones)), reality.injured_cv
            )
            standing = world.as_it_stands(scenario, self.plan.retrofits.difference(failed))
            quakes.append(replace(standing, injured=scenario.injured * factors))
        return [(scenario, _key(scenario)) for scenario in quakes]

    def respond(self, scenario: Scenario, key: bytes, streams: Streams, number: int) -> _Treated:
        if key in self.known:
            return self.known[key]
        reality, response = self.reality, self.carried_out(scenario, key, streams, number, Response)
        work: float = ROUTING_WORK * len(self.world.zones) * reality.has_random_damage
        work += sum(each.patients * (5 + len(each.route) / 3) for each in response.routing.transports)
        numbers, weights, minutes = np.reshape([(*patient, at) for patient, at in response.treated], (-1, 3)).T
        breach = None
        if response.breaches:
            breach = f"The routing cannot be carried out: in scenario number {number + 1} it {response.breaches[0]}."
        untreated = max(float(scenario.injured.sum() - weights.sum()), 0)
        treated = _Treated(
            numbers.astype(np.int64), weights, reality.death_chance(self.world, minutes), untreated, breach, work
        )
        if key in self.routings and not reality.has_random_drives:
            self.known[key] = treated
        return treated

    def carried_out(
        self, scenario: Scenario, key: bytes, streams: Streams, number: int, kind: type[ResponseT]
    ) -> ResponseT:
        reality, has_room = self.reality, len(self.routings) < len(self.keys) + MOST_REMEMBERED
        if (routing := self.routings.get(key)) is None:
            rule = reality.dispatch or reality.reroute
            assert rule is not None
            routing = rule(scenario, self.plan.teams)
            self.routings |= {key: routing} if has_room else {}
        chance = streams.named(f"drives of earthquake {number}")
        response = kind(self.world, self.plan.teams, scenario, routing, reality, chance)
        response.run()
        return response

    def closed(self, scenario: Scenario) -> Floats:
        """1 for each fragile bridge that is closed."""
        assert self.reality.fresh_earthquakes is not None
        shut = scenario.roads[scenario.capacity == 0]
        return np.array(
            [np.isin(roads, shut).all() for roads in self.reality.fresh_earthquakes.fragile_bridges.members], float
        )


def _key(scenario: Scenario) -> bytes:
    return b"".join(
        each.tobytes()
        for each in (scenario.injured, scenario.beds, scenario.roads, scenario.capacity, scenario.minutes)
    )
