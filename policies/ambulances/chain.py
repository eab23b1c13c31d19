"""Inakawa and Suzuki's Markov chain (2004): each vehicle is free, or busy with a call from one region.

A region is the zones that rank the vehicles alike, and its travel time is their demand-weighted mean. Regions are
merged into a few phases for each vehicle (see `phases`), which takes four vehicles from 390,625 states to 4,096.
"""

from functools import reduce

import numpy as np

from policies.ambulances.deployment import Deployment, Dispatches
from policies.ambulances.full_sets import FullSets
from policies.ambulances.markov import Moves, Queue, steady_state
from policies.ambulances.phases import phases
from simulations.arrays import Floats, Ints, sums_by

# Phases a vehicle, by the size of the fleet. A queue needs dense matrices, and so fewer.
PHASES_LOST = {1: 8, 2: 8, 3: 8, 4: 7, 5: 4, 6: 3, 7: 3, 8: 3}
PHASES_WAITING = {1: 6, 2: 6, 3: 4, 4: 3, 5: 3}


def most_vehicles(calls_wait: bool) -> int:
    return max(PHASES_WAITING if calls_wait else PHASES_LOST)


def states(vehicles: int, calls_wait: bool) -> int:
    """The most states that a fleet of this size has."""
    return ((PHASES_WAITING if calls_wait else PHASES_LOST)[vehicles] + 1) ** vehicles


def evaluate(deployment: Deployment) -> Dispatches:
    sets = FullSets(deployment)
    fleet = _fleet(deployment, sets)
    shape = [len(vehicle.means) + 1 for vehicle in fleet]
    # [vehicle, state]: 0 if it is free, else its phase counted from 1.
    doing = np.indices(shape).reshape(len(fleet), -1)
    homes = np.array([vehicle.station for vehicle in fleet])
    # [station, state]
    busy = np.array([(doing[homes == station] > 0).sum(axis=0) for station in range(len(deployment.counts))])
    full = FullSets.masks(busy == deployment.counts[:, None])

    strides = [int(np.prod(shape[index + 1 :])) for index in range(len(fleet))]
    jumps = [(index, phase) for index, vehicle in enumerate(fleet) for phase in range(len(vehicle.means))]
    moves = Moves([sign * (phase + 1) * strides[index] for index, phase in jumps for sign in (1, -1)], doing.shape[1])
    for row, (index, phase) in enumerate(jumps):
        vehicle = fleet[index]
        # A station sends the first of its vehicles that is free.
        its_turn = (doing[index] == 0) & (doing[:index][homes[:index] == vehicle.station] > 0).all(axis=0)
        moves.rates[2 * row] = its_turn * sets.sent_to(vehicle.station, vehicle.calls[phase])[full]
        moves.rates[2 * row + 1] = (doing[index] == phase + 1) / vehicle.means[phase]

    if not deployment.world.calls_wait:
        chances = moves.steady_state()
        return Dispatches.without_queue(sets.direct(sums_by(full, chances, sets.size)), _by_number_busy(busy, chances))

    all_busy = np.flatnonzero((doing > 0).all(axis=0))
    arrivals = deployment.calls.sum()
    handovers = reduce(_side_by_side, [np.outer(1 / v.means, v.calls.sum(axis=1) / arrivals) for v in fleet])
    queue = Queue(arrivals, handovers)
    rates = moves.inflow().toarray().T
    rates[np.ix_(all_busy, all_busy)] += queue.detours
    weights = steady_state(rates)
    waiting, length = queue.behind(weights[all_busy])
    weights[all_busy] += waiting
    taken = np.array([waiting @ (1 / v.means[doing[index, all_busy] - 1]) for index, v in enumerate(fleet)])
    queued = np.maximum(sums_by(homes, taken), 0) / arrivals / weights.sum()
    wait = max(length / taken.sum(), 0) if taken.sum() > 0 else 0.0
    chances = weights / weights.sum()
    direct, waits = sets.direct(sums_by(full, chances, sets.size)), np.full(len(deployment.calls), wait)
    return Dispatches(direct, queued[:, None] * deployment.reach, waits, _by_number_busy(busy, chances))


def _by_number_busy(busy: Ints, chances: Floats) -> Floats:
    """The chain's states merged into those of the hypercube."""
    shape = tuple(busy.max(axis=1) + 1)
    return sums_by(np.ravel_multi_index(tuple(busy), shape), chances).reshape(shape)


class _Vehicle:
    """A vehicle's phases: their mean busy times, and the calls a minute that feed them as [phase, zone]."""

    def __init__(self, station: int, busy_minutes: Floats, calls: Floats, most: int) -> None:
        self.station = station
        # A vehicle that reaches no calls still needs a phase, which it never enters.
        means, rates = (busy_minutes, calls) if calls.any() else (np.ones(1), np.ones(1))
        self.means, weights = phases(means, rates, most)
        self.calls = weights * calls


def _fleet(deployment: Deployment, sets: FullSets) -> list[_Vehicle]:
    waits = deployment.world.calls_wait
    # Waits grow with the variance of the busy time, which a region's mean would hide.
    busy_minutes = deployment.busy_minutes if waits else _region_means(deployment, sets)
    most = (PHASES_WAITING if waits else PHASES_LOST)[deployment.vehicles]
    fleet = []
    for station, count in enumerate(deployment.counts):
        calls = deployment.calls * deployment.reach[station]
        fleet += [_Vehicle(station, busy_minutes[station], calls, most)] * count
    return fleet


def _region_means(deployment: Deployment, sets: FullSets) -> Floats:
    """Each zone's busy minutes, replaced by the demand-weighted mean over its region."""
    base = len(deployment.counts)
    ranking = (base ** np.arange(base)) @ deployment.order * sets.size + sets.reaching
    _, region = np.unique(ranking, return_inverse=True)
    calls = np.maximum(sums_by(region, deployment.calls), 1e-300)
    return np.array([(sums_by(region, deployment.calls * row) / calls)[region] for row in deployment.busy_minutes])


def _side_by_side(first: Floats, second: Floats) -> Floats:
    """The rates of two independent chains as one."""
    return np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)
