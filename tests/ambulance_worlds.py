"""Small ambulance worlds, and answers for them worked out the slow and plain way."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

from simulations.ambulances.world import World, dispatch_ranks


def world_of(calls_per_hour, minutes, vehicles, service_minutes=30.0, capacity=None, rank=None, **keys):
    minutes = np.array(minutes, dtype=float)
    ranks = dispatch_ranks(minutes, None if rank is None else np.array(rank, dtype=float))
    capacity = np.array(capacity if capacity is not None else [vehicles] * len(minutes))
    return World(np.array(calls_per_hour) / 60, minutes, ranks, capacity, vehicles, service_minutes, **keys)


@st.composite
def worlds(draw, most_vehicles=3, most_stations=4, most_zones=4, gaps=False, ranks=False, limits=False, **keys):
    """`gaps` leaves some pairs out of reach, `ranks` adds an order of the city's own, and `limits` capacities."""
    stations, zones = draw(st.integers(1, most_stations)), draw(st.integers(1, most_zones))
    vehicles = draw(st.integers(1, most_vehicles))

    def matrix(cells):
        return np.array(draw(st.lists(cells, min_size=stations * zones, max_size=stations * zones))).reshape(
            stations, zones
        )

    minutes = matrix(st.integers(0, 40)) / 2
    if gaps:
        cut = matrix(st.integers(0, 3)) == 1
        cut[minutes.argmin(axis=0), range(zones)] = False
        minutes[cut] = np.inf
    calls = [draw(st.integers(1, 20)), *draw(st.lists(st.integers(0, 20), min_size=zones - 1, max_size=zones - 1))]
    service = draw(st.sampled_from([5.0, 20.0, 60.0]))
    # From nearly idle to overloaded.
    load = draw(st.sampled_from([0.02, 0.2, 0.5] + [0.8, 2.0] * (not keys.get("calls_wait"))))
    calls = np.array(calls) / sum(calls) * 60 * load * vehicles / (service + 15)
    if ranks and draw(st.booleans()):
        keys["rank"] = matrix(st.integers(1, 3))
    if limits:
        keys["capacity"] = [draw(st.integers(1, vehicles)) for _ in range(stations)]
        keys["max_stations"] = draw(st.none() | st.integers(1, stations))
        vehicles = min(vehicles, sum(sorted(keys["capacity"])[::-1][: keys["max_stations"]]))
    return world_of(calls, minutes, vehicles, service, **{"target_minutes": 8.0, **keys})


@st.composite
def deployed(draw, **options):
    """A world, and a plan for it that reaches some calls."""
    world = draw(worlds(**options))
    homes = [int(world.minutes[:, 0].argmin())]
    homes += [draw(st.integers(0, world.stations - 1)) for _ in range(world.vehicles - 1)]
    return world, tuple(homes.count(station) for station in range(world.stations))


def every_plan(world):
    for homes in itertools.combinations_with_replacement(range(world.stations), world.vehicles):
        plan = tuple(homes.count(station) for station in range(world.stations))
        if all(plan <= world.capacity) and len(set(homes)) <= (world.max_stations or world.stations):
            yield plan


def erlang_b(servers, load):
    return load**servers / math.factorial(servers) / sum(load**k / math.factorial(k) for k in range(servers + 1))


def erlang_c(servers, load):
    lost = erlang_b(servers, load)
    return lost / (1 - load / servers * (1 - lost))


def steady_state(start, transitions):
    """The states that can be reached from `start`, and their chances."""
    index, states, entries = {start: 0}, [start], []
    for state in states:
        for target, rate in transitions(state):
            if target not in index:
                index[target] = len(states)
                states.append(target)
            entries += [(index[target], index[state], rate), (index[state], index[state], -rate)]
    rows, columns, rates = zip(*entries, strict=True)
    balance = sparse.csr_array((rates, (rows, columns)))
    if len(states) < 2000:
        weights = spsolve(sparse.vstack([np.eye(1, len(states)), balance[1:]]).tocsc(), np.eye(1, len(states))[0])
    else:
        # Elimination fills the matrix in, so let the chain run until it settles.
        weights, step = np.full(len(states), 1 / len(states)), 0.9 / -balance.diagonal().min()
        while np.abs(change := step * (balance @ weights)).sum() > 1e-14:
            weights += change
    return dict(zip(states, np.atleast_1d(weights) / weights.sum(), strict=True))


def paper_chain(world, plan):
    """The paper's chain, state by state: a vehicle is free (None), or busy for a region's mean time."""
    homes = [station for station, count in enumerate(plan) for _ in range(count)]
    zones = [zone for zone, rate in enumerate(world.calls) if rate > 0]
    order = {
        zone: sorted(range(len(homes)), key=lambda vehicle, zone=zone: world.rank[homes[vehicle], zone])
        for zone in zones
    }
    asked = {zone: [v for v in order[zone] if np.isfinite(world.minutes[homes[v], zone])] for zone in zones}

    def mean_busy(vehicle, zone):
        region = [other for other in zones if asked[other] == asked[zone]]
        return world.service_minutes + np.average(world.minutes[homes[vehicle], region], weights=world.calls[region])

    means = {(vehicle, zone): mean_busy(vehicle, zone) for zone in zones for vehicle in asked[zone]}

    def sent(state, zone):
        return next((vehicle for vehicle in asked[zone] if state[vehicle] is None), None)

    def transitions(state):
        for vehicle, mean in enumerate(state):
            if mean is not None:
                yield (*state[:vehicle], None, *state[vehicle + 1 :]), 1 / mean
        for zone in zones:
            if (vehicle := sent(state, zone)) is not None:
                yield (*state[:vehicle], means[vehicle, zone], *state[vehicle + 1 :]), world.calls[zone]

    totals = dict.fromkeys(["served", "minutes", "nearest", "in_time", "survivors"], 0.0)
    for state, chance in steady_state((None,) * len(homes), transitions).items():
        for zone in zones:
            if (vehicle := sent(state, zone)) is not None:
                weight, minutes = chance * world.calls[zone] / world.calls.sum(), world.minutes[homes[vehicle], zone]
                totals["served"] += weight
                totals["minutes"] += weight * minutes
                totals["nearest"] += weight * (homes[vehicle] == homes[asked[zone][0]])
                totals["in_time"] += weight * (minutes <= world.target_minutes)
                totals["survivors"] += weight / (1 + math.exp(0.679 + 0.262 * minutes))
    return {
        "response_minutes": totals["minutes"] / totals["served"],
        "response_minutes_all_calls": totals["minutes"],
        "blocking": 1 - totals["served"],
        "nearest_share": totals["nearest"] / totals["served"],
        "survival": totals["survivors"],
        "late_share": 1 - totals["in_time"],
    }


def queueing_chain(world, plan, longest_queue=150):
    """Blocking and mean response when calls wait, with a state for each vehicle's zone and each length of the queue."""
    homes = [station for station, count in enumerate(plan) for _ in range(count)]
    zones = [zone for zone, rate in enumerate(world.calls) if rate > 0]
    arrivals = world.calls.sum()

    def transitions(state):
        jobs, queue = state
        for vehicle, job in enumerate(jobs):
            if job is not None:
                rate = 1 / (world.service_minutes + world.minutes[homes[vehicle], job])
                following = [(zone, world.calls[zone] / arrivals) for zone in zones] if queue else [(None, 1)]
                for zone, chance in following:
                    yield ((*jobs[:vehicle], zone, *jobs[vehicle + 1 :]), max(queue - 1, 0)), rate * chance
        free = [vehicle for vehicle, job in enumerate(jobs) if job is None]
        for zone in zones:
            if free:
                vehicle = min(free, key=lambda vehicle, zone=zone: world.rank[homes[vehicle], zone])
                yield ((*jobs[:vehicle], zone, *jobs[vehicle + 1 :]), 0), world.calls[zone]
            elif queue < longest_queue:
                yield (jobs, queue + 1), world.calls[zone]

    chances = steady_state(((None,) * len(homes), 0), transitions)
    # By Little's law, from the number of calls that are waiting or being served.
    present = sum(chance * (queue + sum(job is not None for job in jobs)) for (jobs, queue), chance in chances.items())
    blocking = sum(chance for (jobs, _), chance in chances.items() if None not in jobs)
    return {"blocking": blocking, "response_minutes": present / arrivals - world.service_minutes}
