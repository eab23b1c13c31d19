"""The best plan for a campus: each group's least cost for each number of devices, and then the best split."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from policies.aeds import corridors
from policies.aeds.building import BuildingTable, Score
from policies.aeds.metrics import loss
from policies.aeds.prediction import measure
from policies.decisions import Effort, Found
from simulations.aeds.world import ROUNDING, Building, Campus, Device, Plan, World
from simulations.arrays import Floats

LONGEST_WALK = Score(lambda length, away, own, usage: corridors.worst(length, away, own), np.maximum)
# Where the best position has no closed form, a corridor is tried at up to this many, and a cluster at this many in all.
GRID, CLUSTER_GRID, TOWER_GRID = 129, 2_000, 5_000_000


def best_on_campus(world: World, campus: Campus, effort: Effort) -> tuple[Found[Plan], float]:
    """Also returns the longest step between the positions that were tried, which is 0 if no grid was needed."""
    radius = _least_worst(world, campus, effort) if world.objective == "worst" else np.inf
    metric, usage = loss(world), sum(building.usage for building in campus.buildings)

    def cost(length: float, away: Floats, own: Floats, weight: float) -> Floats:
        longest = corridors.worst(length, away, own)
        allowed = np.isfinite(longest) & (longest <= radius + ROUNDING)
        return np.where(
            allowed, weight / usage * np.where(allowed, corridors.mean(metric, length, away, own), 0), np.inf
        )

    search = _Search(world, campus, Score(cost, np.add), radius, effort, fine=True)
    plan, step = search.plan(), search.coarsest_step
    # The worst distance is exact even on a grid.
    if not step or world.objective == "worst":
        return Found(plan, proved=True, gap=0.0), step
    return Found(plan, gap=_grid_gap(world, campus, plan, step)), step


def _least_worst(world: World, campus: Campus, effort: Effort) -> float:
    def least_within(radius: float) -> float:
        return _Search(world, campus, LONGEST_WALK, radius, effort, fine=False).least

    high = least_within(np.inf)
    if not campus.anywhere or len(campus.groups) == len(campus.buildings) or least_within(high - 1e-7) >= high:
        return high
    # A long ground floor that serves its neighbours wants its device part of the way along, and how far depends on
    # the answer.
    low = 0.0
    while high - low > 1e-12 * high + ROUNDING:
        middle = (low + high) / 2
        found = least_within(middle)
        low, high = (low, min(found, middle)) if found <= middle + ROUNDING / 10 else (middle, min(found, high))
    return high


def _grid_gap(world: World, campus: Campus, plan: Plan, step: float) -> float | None:
    """Moving each device back to the grid lengthens no walk by more than a step."""
    metrics, rescue = measure(world, plan)[0], world.rescue
    if world.objective == "mean":
        return step / metrics["mean_distance"] if metrics["mean_distance"] else 0.0
    if world.objective == "survival":
        steepest = (rescue.survival.cpr_slope + rescue.survival.shock_slope) / 4 * 2 / rescue.walk_speed
        return steepest * step / metrics["survival"] if metrics["survival"] else None
    # Only the floor of a device that moves can lose any cover, and then no more than one step of its length.
    steps = min(_grid_size(group, campus.buildings[place]) for group in campus.groups for place in group) - 1
    covered = metrics["covered_share"]
    return min(1 / steps, 1 - covered) / covered if covered else None


def _grid_size(group: tuple[int, ...], building: Building) -> int:
    return max(min(GRID, CLUSTER_GRID // len(group), TOWER_GRID // building.floors**3), 3)


class _Offer(NamedTuple):
    """The ground floor device that is nearest to a group's hub."""

    member: int
    position: int


class _Search:
    def __init__(self, world: World, campus: Campus, score: Score, radius: float, effort: Effort, fine: bool) -> None:
        self.world, self.campus, self.score, self.radius, self.fine = world, campus, score, radius, fine
        self.kept: dict[int, set[int]] = defaultdict(set)
        for device in world.kept:
            self.kept[device.place].add(device.floor)
        self.coarsest_step = 0.0
        self.by_offer = []
        for done, group in enumerate(campus.groups):
            effort.progress("Placing devices in each building", done, len(campus.groups))
            self.by_offer.append(self._total(rows for rows, _ in self._members(group)))
        self.by_group = [costs.min(axis=0) for costs in self.by_offer]
        self.least = float(self._total(self.by_group)[world.placeable])

    def plan(self) -> Plan:
        devices = []
        counts = self._split(self.by_group, self.world.placeable)
        for group, costs, count in zip(self.campus.groups, self.by_offer, counts, strict=True):
            best = int(costs[:, count].argmin())
            offer = self._offers(group)[best][0]
            members = list(self._members(group, only=best))
            shares = self._split([rows[0] for rows, _ in members], count)
            for member, ((_, table), share) in enumerate(zip(members, shares, strict=True)):
                serves = offer is not None and offer.member == member
                placed = (
                    table.place_serving(offer.position, share) if offer and serves else table.place_served(0, share)
                )
                devices += [Device(group[member], floor, position) for floor, position in placed.items()]
        return tuple(sorted(devices))

    def _offers(self, group: tuple[int, ...]) -> list[tuple[_Offer | None, float]]:
        """Each with its distance from the hub. The first is that there is none."""
        offers: list[tuple[_Offer | None, float]] = [(None, np.inf)]
        for member, place in enumerate(group if len(group) > 1 else ()):
            building = self.campus.buildings[place]
            walks = building.hub_distance + self._positions(group, building)
            offers += [(_Offer(member, position), walk) for position, walk in enumerate(walks.tolist())]
        return offers

    def _members(self, group: tuple[int, ...], only: int | None = None) -> Iterable[tuple[Floats, BuildingTable]]:
        """Each building's costs as [offer, devices], for all offers or just one, and the table that they came from."""
        offers = self._offers(group) if only is None else self._offers(group)[only : only + 1]
        walks = np.array([walk for _, walk in offers])
        for member, place in enumerate(group):
            building = self.campus.buildings[place]
            positions, outside = self._positions(group, building), walks + building.hub_distance
            table = BuildingTable(building, self.score, positions, outside, self.kept[place], self.campus.anywhere)
            rows = table.served.copy()
            for row, (offer, _) in enumerate(offers):
                if offer and offer.member == member:
                    rows[row] = table.serving[offer.position]
            yield rows, table

    def _positions(self, group: tuple[int, ...], building: Building) -> Floats:
        """Where a device that serves other floors may hang. docs/aeds.md says why these are enough."""
        world, length = self.world, building.corridor
        if not self.campus.anywhere:
            return np.zeros(1)
        nearest = min(max(length - self.radius, 0), length / 2)
        positions = [0.0, nearest, length / 2]
        if world.objective == "cover" and (reach := world.cover_metres) is not None:
            shared = 3 * reach - length - building.floor_height * np.arange(1, building.floors)
            positions += [each for each in (min(reach, length - reach), *shared) if 0 < each < length / 2]
        if self.fine and length and (len(group) > 1 or (world.objective == "survival" and building.floors > 1)):
            # A ground floor device may lie beyond mid-corridor if the floor above serves the near end.
            end, size = length * (2 / 3 if len(group) > 1 else 1 / 2), _grid_size(group, building)
            positions += np.linspace(0, end, size).tolist()
            self.coarsest_step = max(self.coarsest_step, end / (size - 1))
        return np.unique(positions)

    def _total(self, tables: Iterable[Floats]) -> Floats:
        """The least cost of each number of devices (the last axis) over all the tables."""
        return reduce(self._merge, tables)

    def _merge(self, so_far: Floats, table: Floats) -> Floats:
        size = min(so_far.shape[-1] + table.shape[-1] - 1, self.world.placeable + 1)
        merged = np.full((*table.shape[:-1], size), np.inf)
        for devices in range(min(table.shape[-1], size)):
            window = merged[..., devices : devices + so_far.shape[-1]]
            both = self.score.combine(so_far[..., : window.shape[-1]], table[..., devices, None])
            np.minimum(window, both, out=window)
        return merged

    def _split(self, tables: Sequence[Floats], devices: int) -> list[int]:
        """How many of the devices each table gets."""
        counts = []
        for table, before in zip(tables[:0:-1], self._totals_backwards(tables[:-1]), strict=True):
            shares = np.arange(max(devices - len(before) + 1, 0), min(len(table), devices + 1))
            counts.append(int(shares[self.score.combine(before[devices - shares], table[shares]).argmin()]))
            devices -= counts[-1]
        return [devices, *counts[::-1]]

    def _totals_backwards(self, tables: Sequence[Floats]) -> Iterator[Floats]:
        """The total of all the tables, of all but the last, and so on. Few are kept, since each is a long row."""
        stride = math.isqrt(len(tables)) + 1
        kept = list(islice(accumulate(tables, self._merge), 0, None, stride))
        for at in reversed(range(0, len(tables), stride)):
            yield from reversed(list(accumulate(tables[at + 1 : at + stride], self._merge, initial=kept.pop())))
