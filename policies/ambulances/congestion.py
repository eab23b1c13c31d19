"""How the number of busy vehicles changes the speed at which they come free.

When many vehicles are busy, calls are answered from further away, so the fleet comes free more slowly just when that
matters. One mean busy time for each vehicle misses this, and understates blocking and waits. Here a small chain counts
the vehicles on short and on long jobs, wherever they are, and so measures the effect for the hypercube.
"""

from dataclasses import dataclass

import numpy as np

from policies.ambulances.markov import Queue
from simulations.arrays import Floats


@dataclass(frozen=True, eq=False)
class Congestion:
    releases: Floats  # the rate at which the count of busy vehicles falls, for counts from 1 up
    wait: float  # the mean minutes in the queue of a call that queues


def congestion(starts: Floats, means: Floats, short: float, long: float, queued_mean: float | None) -> Congestion:
    """Solve the chain count by count. Within a count, a state is the number of long jobs.

    With k vehicles busy, jobs start at the rate `starts[k]` and take `means[k]` minutes, as a mix of the `short` and
    the `long` mean. A job from the queue takes `queued_mean`, which is None if calls are lost.
    """
    vehicles = len(starts)
    long_share = np.clip((means - short) / (long - short), 0, 1)

    def rising(busy: int) -> Floats:
        return starts[busy] * _start(busy, long_share[busy])

    def falling(busy: int) -> Floats:
        on_long = np.arange(busy + 1)[:, None]
        return np.eye(busy + 1, busy) * (busy - on_long) / short + np.eye(busy + 1, busy, -1) * on_long / long

    queue = None
    detours: Floats = np.zeros((vehicles + 1, vehicles + 1))
    if queued_mean is not None:
        queue = Queue(starts[0], falling(vehicles) @ _start(vehicles - 1, (queued_mean - short) / (long - short)))
        detours = queue.detours

    # From the top down, fold each count into the one below. This keeps rare counts accurate.
    stays = []
    for busy in range(vehicles, 0, -1):
        down = falling(busy)
        stays.append(rising(busy - 1) @ np.linalg.inv(np.diag(detours.sum(axis=1) + down.sum(axis=1)) - detours))
        detours = stays[-1] @ down

    mix, releases = np.ones(1), np.empty(vehicles)
    for busy, stay in enumerate(reversed(stays), start=1):
        mix = mix @ stay
        mix /= mix.sum()
        releases[busy - 1] = mix @ falling(busy).sum(axis=1)
    if queue is None:
        return Congestion(releases, 0.0)
    waiting, length = queue.behind(mix)
    releases[-1] /= 1 + waiting.sum()
    return Congestion(releases, length / starts[0] / (1 + waiting.sum()))


def _start(busy: int, long_share: float) -> Floats:
    """Where a new job takes each state of one count."""
    return (1 - long_share) * np.eye(busy + 1, busy + 2) + long_share * np.eye(busy + 1, busy + 2, 1)
