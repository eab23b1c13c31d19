"""Who answers a call in a large fleet, from each vehicle's workload and the correlation of each pair.

A call passes over the first k vehicles in its order when all of them are busy. That chance is built up one vehicle at a
time, each busy with the chance that a linear regression on those before it gives. The same
regression closes the balance equations of the pairs, which then are a Lyapunov equation for the covariance. The two
are iterated together. Calls are lost here: with a queue, the fleet behaves the same while nobody waits.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from policies.ambulances.deployment import Deployment
from policies.ambulances.jarvis import sample_all_busy
from policies.compiled import compiled
from simulations.arrays import Floats, Ints

LEAST, MOST_ROUNDS = 1e-9, 60


class Precision(NamedTuple):
    """The regression stops at `depth` vehicles or at the chance `rare`. Beyond, Erlang's system stands in."""

    depth: int
    rare: float
    tolerance: float


FINE, COARSE = Precision(48, 5e-4, 1e-7), Precision(24, 4e-3, 5e-5)


class _Stations(NamedTuple):
    order: Ints  # [zone, place]
    busy_minutes: Floats  # the same; 0 where the station is out of reach
    first: Ints  # a station's vehicles run from its first up to the next station's
    calls: Floats


class _Flows(NamedTuple):
    starts: Floats  # by vehicle, a minute
    work: Floats  # the share of its time that those take
    slopes: Floats  # the regression of its work on who is busy
    answers: Floats  # [zone, place]


def shares(deployment: Deployment, precision: Precision = FINE) -> Floats | None:
    """As [staffed station, zone], of the calls that find a vehicle free. None if there is no stable solution."""
    count, sample = deployment.vehicles, sample_all_busy(deployment.vehicles)
    busy_minutes = np.take_along_axis(deployment.busy_minutes * deployment.reach, deployment.order, axis=0)
    first = np.append(0, np.cumsum(deployment.counts))
    stations = _Stations(deployment.order.T.copy(), busy_minutes.T.copy(), first, deployment.calls)
    load, answers = max(deployment.least_load, LEAST), np.zeros(stations.order.shape)
    workloads = np.full(count, np.clip(load / max(count, 1.2 * load), LEAST, 1 - LEAST))
    correlation, step, last_change = np.eye(count), 1.0, np.zeros(count)
    for _ in range(MOST_ROUNDS):
        spread = np.sqrt(workloads * (1 - workloads))
        flows = _Flows(np.zeros(count), np.zeros(count), -np.eye(count), answers)
        all_busy = np.maximum(sample @ deployment.erlang(load, calls_wait=False), 1e-300)
        usual = np.clip(all_busy[1:] / all_busy[:-1], LEAST, 1 - LEAST)
        odds = usual / (1 - usual) * (1 - usual[0]) / usual[0]
        _add_flows(stations, workloads, spread, correlation, odds, precision.depth, precision.rare, flows)
        # The slopes are near enough to the derivative for Newton's method.
        change = np.linalg.solve(flows.slopes, workloads - flows.work)
        change = np.clip(change, -0.7 * (workloads - LEAST), 0.7 * (1 - LEAST - workloads))
        releases = (flows.starts + LEAST / deployment.world.service_minutes) / (flows.work + LEAST)
        drift = releases[:, None] * flows.slopes * spread / spread[:, None]
        covariance = solve_continuous_lyapunov(drift, np.diag(-2 * releases / (1 - workloads)))
        if not (np.diag(covariance) > 0).all():
            return None
        scale = np.sqrt(np.diag(covariance))
        turn = covariance / scale / scale[:, None] - correlation
        if max(np.abs(change).max(), np.abs(turn * spread * spread[:, None]).max()) < precision.tolerance:
            break
        step = max(step / 2, 0.1) if change @ last_change < -0.5 * last_change @ last_change else min(1.0, 1.3 * step)
        workloads, correlation, last_change = workloads + step * change, correlation + step * turn, change
        load = max(deployment.calls.sum() * flows.work.sum() / max(flows.starts.sum(), 1e-300), LEAST)
    return deployment.by_station(answers.T / np.maximum(answers.sum(axis=1), 1e-300))


@compiled
def _add_flows(
    stations: _Stations,
    workloads: Floats,
    spread: Floats,
    correlation: Floats,
    odds: Floats,
    deepest: int,
    rare: float,
    flows: _Flows,
) -> None:
    """`odds` is how much likelier Erlang's next vehicle is to be busy, when so many before it are."""
    # `whitening` is the inverse of the Cholesky factor of those asked so far, and `weights` their regression.
    whitening, weights, own = np.zeros((deepest, deepest)), np.zeros(deepest), np.zeros(deepest)
    asked, (starts, work, slopes, answers) = np.zeros(deepest, np.int64), flows
    for zone in range(len(stations.calls)):
        calls, passed, depth = stations.calls[zone], 1.0, 0
        for place in range(stations.order.shape[1]):
            station, minutes = stations.order[zone, place], stations.busy_minutes[zone, place]
            answers[zone, place] = 0.0
            if minutes == 0 or passed < 1e-9:
                continue
            for vehicle in range(stations.first[station], stations.first[station + 1]):
                workload = workloads[vehicle]
                if depth < deepest and passed > rare:
                    asked[depth], weights[depth], expected, variance = vehicle, 0.0, 0.0, 1.0
                    for before in range(depth):
                        own[before], whitening[depth, before] = correlation[vehicle, asked[before]], 0.0
                        expected, share = expected + own[before] * weights[before], 0.0
                        for other in range(before + 1):
                            share += whitening[before, other] * own[other]
                        for other in range(before + 1):
                            whitening[depth, other] -= share * whitening[before, other]
                        variance -= share * share
                    busy = min(max(workload + spread[vehicle] * expected, 0.1 * workload), 0.9 + 0.1 * workload)
                    whitening[depth, depth], pivot = 1.0, 1 / np.sqrt(max(variance, 1e-4))
                    surprise = (1 - busy) / spread[vehicle] * pivot
                    for before in range(depth + 1):
                        whitening[depth, before] *= pivot
                        earlier = weights[before]
                        weights[before] += surprise * whitening[depth, before]
                        slope = passed * (earlier - busy * weights[before]) / spread[asked[before]]
                        slopes[vehicle, asked[before]] += calls * minutes * slope
                else:
                    busy = odds[depth] * workload / (odds[depth] * workload + 1 - workload)
                    slopes[vehicle, vehicle] -= calls * minutes * passed * (1 - busy) / (1 - workload)
                answered, passed, depth = passed * (1 - busy), passed * busy, depth + 1
                answers[zone, place] += answered
                starts[vehicle] += calls * answered
                work[vehicle] += calls * answered * minutes
