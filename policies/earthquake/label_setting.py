"""Routes that are best on time and tolls together, found by label setting with true arrival times.

Tolls are the prices that a linear programme puts on scarce things. A bottleneck charges each traveller who passes. A
retrofit charges once, however many of its arcs are used, so a label remembers in a bit mask which ones it has paid for.
"""

import heapq
from typing import NamedTuple

import numpy as np

from policies.compiled import compiled
from policies.earthquake.arcs import Arcs
from simulations.arrays import Floats, Ints

BITS = 63
MOST_LABELS = 100_000
# Shortcuts add their minutes in another order than a traveller does.
ON_TIME = 1e-9
END = -1


class Labels(NamedTuple):
    """A label is one way to a node. Node n's labels start at `first[n]` and go on through `after`."""

    first: Ints
    after: Ints
    time: Floats
    toll: Floats  # for bottlenecks, and for setting out
    paid: Ints  # a bit mask of retrofits
    parent: Ints
    arc: Ints  # into the node; for a label with no parent, the number of its origin
    floor: float  # every way cheaper than this was found


@compiled
def to_bits(prices: Floats) -> tuple[Ints, Floats]:
    """A bit for each asset with a price, and the price of each bit. Prices that get no bit are set to 0."""
    bits, bit_prices, used = np.zeros(len(prices), np.int64), np.zeros(BITS), 0
    for asset in range(len(prices)):
        if prices[asset] > 0 and used < BITS:
            bits[asset], bit_prices[used] = 1 << used, prices[asset]
            used += 1
        else:
            prices[asset] = 0
    return bits, bit_prices


@compiled
def _price(mask: int, bit_prices: Floats) -> float:
    total, bit = 0.0, 0
    while mask:
        total += bit_prices[bit] * (mask & 1)
        mask, bit = mask >> 1, bit + 1
    return total


@compiled
def _risk(minute: float, cara: tuple[float, float]) -> float:
    return max(minute - cara[0], 0.0) / (cara[1] - cara[0])


@compiled
def search(
    arcs: Arcs,
    origins: Ints,
    origin_tolls: Floats,
    tolls: Floats,
    bits: Ints,
    bit_prices: Floats,
    cara: tuple[float, float],
    limit: float,
    ahead: Floats,
) -> Labels:
    """All ways from the origins that may cost less than `limit` in risk and tolls, and that no other beats outright.

    `ahead` is the least that is still to pay from each node, taking the risk as linear in time.
    """
    first, room = np.full(len(arcs.starts) - 1, END), MOST_LABELS + len(arcs.heads) + len(origins)
    after, paid = np.empty(room, np.int64), np.empty(room, np.int64)
    parent, via = np.empty(room, np.int64), np.empty(room, np.int64)
    time, toll = np.empty(room), np.empty(room)
    beaten = np.empty(room, np.bool_)
    heap = [(0.0, 0.0, 0, 0) for _ in range(0)]
    count, floor = 0, limit

    # The first round sets out from the origins, as if over arcs from nowhere.
    label, begin, end = END, 0, len(origins)
    while True:
        for arc in range(begin, end):
            if label == END:
                node, minute, charge, mask = origins[arc], 0.0, origin_tolls[arc], 0
            else:
                if _risk(time[label] + arcs.minutes[arc], cara) + toll[label] >= limit:
                    break
                node, charge, mask = arcs.heads[arc], toll[label], paid[label]
                minute = max(time[label], arcs.opens_at[arc]) + arcs.minutes[arc]
                if minute > arcs.closes_at[arc] + ON_TIME:
                    continue
                if arcs.bottleneck[arc] != END:
                    charge += tolls[arcs.bottleneck[arc]]
                if arcs.needs[arc] != END:
                    mask |= bits[arcs.needs[arc]]

            rival = first[node]
            while rival != END and not (time[rival] <= minute and toll[rival] <= charge and paid[rival] & ~mask == 0):
                rival = after[rival]
            if rival != END:
                continue
            cost = max((minute - cara[0]) / (cara[1] - cara[0]) + ahead[node], 0.0) + charge + _price(mask, bit_prices)
            if cost >= limit:
                continue

            time[count], toll[count], paid[count], parent[count], via[count] = minute, charge, mask, label, arc
            beaten[count], after[count], first[node] = False, first[node], count
            last = count
            while after[last] != END:
                rival = after[last]
                if minute <= time[rival] and charge <= toll[rival] and mask & ~paid[rival] == 0:
                    beaten[rival], after[last] = True, after[rival]
                else:
                    last = rival
            heapq.heappush(heap, (cost, minute, count, node))
            count += 1

        while heap and beaten[heap[0][2]]:
            heapq.heappop(heap)
        if not heap:
            break
        cost, _, label, node = heapq.heappop(heap)
        if count >= MOST_LABELS:
            floor = cost
            break
        begin, end = arcs.starts[node], arcs.starts[node + 1]
    # Copies, so that labels which are kept do not hold on to all the room.
    after, paid, parent, via = after[:count].copy(), paid[:count].copy(), parent[:count].copy(), via[:count].copy()
    return Labels(first, after, time[:count].copy(), toll[:count].copy(), paid, parent, via, floor)


@compiled
def trace(parent: Ints, arc: Ints, label: int) -> tuple[int, list[int]]:
    """The number of a label's origin, and its arcs in the order driven."""
    backwards = [0 for _ in range(0)]
    while parent[label] != END:
        backwards.append(arc[label])
        label = parent[label]
    return arc[label], backwards[::-1]


@compiled
def best_bed(
    patients: Labels, nodes: Ints, opens_at: Floats, prices: Floats, bit_prices: Floats, cara: tuple[float, float]
) -> tuple[float, int, int]:
    """The cheapest way into a hospital: its cost, the hospital and the label."""
    best = (np.inf, END, END)
    for hospital in range(len(nodes)):
        label = patients.first[nodes[hospital]]
        while label != END:
            cost = _risk(max(patients.time[label], opens_at[hospital]), cara) + prices[hospital]
            cost += patients.toll[label] + _price(patients.paid[label], bit_prices)
            if cost < best[0]:
                best = (cost, hospital, label)
            label = patients.after[label]
    return best


@compiled
def best_meeting(
    patients: Labels, teams: Labels, sites: Ints, bit_prices: Floats, cara: tuple[float, float]
) -> tuple[float, int, int, int]:
    """The cheapest way to meet a team: its cost, the site, the patient's label and the team's."""
    best, shortest = (np.inf, END, END, END), np.inf
    for site in range(len(sites)):
        patient = patients.first[sites[site]]
        while patient != END:
            team = teams.first[sites[site]]
            while team != END:
                cost = _risk(max(patients.time[patient], teams.time[team]), cara)
                cost += patients.toll[patient] + teams.toll[team]
                if cost <= best[0]:
                    cost += _price(patients.paid[patient] | teams.paid[team], bit_prices)
                    # Where it makes no difference to the risk, the patient travels least.
                    if cost < best[0] or (cost == best[0] and patients.time[patient] < shortest):
                        best, shortest = (cost, site, patient, team), patients.time[patient]
                team = teams.after[team]
            patient = patients.after[patient]
    return best
