"""The best routing of one scenario when a team cannot split: a mixed-integer programme over listed routes."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pulp

from policies.decisions import Effort
from policies.earthquake import work
from policies.earthquake.label_setting import BITS, END, Labels, search, to_bits
from policies.earthquake.recourse import Column, Recourse, way
from policies.solver import linear, solve, whole_values
from simulations.arrays import Ints
from simulations.earthquake.world import NONE

# Beyond this many columns only the likeliest are kept, and the routing is not proved.
MOST_COLUMNS = 4_000
MOST_NODES = 300


class Trip(NamedTuple):
    """Where teams go, and how."""

    hospital: int
    site: int
    route: tuple[int, ...]
    arrives_at: float


class Routed(NamedTuple):
    """A scenario's routing and its risk. No routing has less than `bound`. `seconds` estimates the work."""

    flows: dict[Column, float]
    teams: dict[Trip, float]
    risk: float
    bound: float
    seconds: float


def trip_of(column: Column) -> Trip:
    return Trip(column.hospital, column.site, column.team_route, column.ready_at)


def keep_whole(recourse: Recourse, teams: tuple[int, ...], divided: Routed) -> Routed:
    """`recourse` has just been solved for fixed retrofits and these teams, and gave `divided`."""
    if all(abs(count - round(count)) < 1e-9 * count for count in divided.teams.values()):
        return divided._replace(teams={trip: float(round(count)) for trip, count in divided.teams.items()})
    world, injured = recourse.world, recourse.scenario.injured
    columns, complete = _Listing(recourse, teams).columns()
    problem = pulp.LpProblem("whole_teams", pulp.LpMinimize)
    flows = [problem.add_variable(f"x{number}", 0) for number in range(len(columns))]
    trips = dict.fromkeys(trip_of(column) for column in columns if column.site != NONE)
    sent = {trip: problem.add_variable(f"m{n}", 0, teams[trip.hospital], "Integer") for n, trip in enumerate(trips)}
    worth = 1 - world.death_chance(np.array([column.treated_at for column in columns]))
    problem += linear(zip(flows, (-worth).tolist(), strict=True))

    by_zone, by_bed, by_trip, by_base, by_road = (defaultdict(list) for _ in range(5))  # type: ignore[var-annotated]
    for column, flow in zip(columns, flows, strict=True):
        by_zone[column.zone].append(flow)
        (by_bed[column.hospital] if column.site == NONE else by_trip[trip_of(column)]).append(flow)
        for arc in column.route:
            by_road[recourse.arcs.bottleneck[arc]].append(flow)
    for trip, count in sent.items():
        by_base[trip.hospital].append(count)
        for arc in trip.route:
            by_road[recourse.arcs.bottleneck[arc]].append(count)
        problem += pulp.lpSum(by_trip[trip]) <= min(world.team_capacity, float(injured.sum())) * count
    by_road.pop(NONE, None)
    beds = recourse.lp.limits()[recourse.bed_rows]
    for groups, limits in ((by_zone, injured), (by_bed, beds), (by_base, teams), (by_road, recourse.bottlenecks.base)):
        for key, members in groups.items():
            problem += pulp.lpSum(members) <= float(limits[key])

    # No time limit, so that a plan's risk does not depend on the machine.
    outcome = solve(problem, Effort(), most_nodes=MOST_NODES)
    counts = dict(zip(sent, whole_values(sent.values()).tolist(), strict=True))
    used = {
        column: flow.value()
        for column, flow in zip(columns, flows, strict=True)
        if flow.value() > 1e-9 and (column.site == NONE or counts[trip_of(column)])
    }
    risk = float(injured.sum() - worth @ [used.get(column, 0.0) for column in columns])
    bound = max(divided.bound, injured.sum() + outcome.bound) if complete else divided.bound
    busy = {trip_of(column) for column in used if column.site != NONE}
    seconds = divided.seconds + work.whole_teams_seconds(len(columns), outcome.nodes)
    return Routed(used, {trip: float(counts[trip]) for trip in counts if trip in busy}, risk, min(bound, risk), seconds)


class _Listing:
    """Lists the routes that an optimum could need: those that no faster route over fewer bottlenecks beats."""

    def __init__(self, recourse: Recourse, teams: tuple[int, ...]) -> None:
        self.recourse = recourse
        self.bases = np.flatnonzero(teams).tolist()
        self.zones = np.flatnonzero(recourse.scenario.injured).tolist()
        # Bottlenecks take the place of retrofits in the search's bit masks, at a price too small to matter.
        self.arcs = recourse.arcs._replace(needs=recourse.arcs.bottleneck)
        self.no_tolls = np.zeros(len(recourse.bottlenecks.base))

    def columns(self) -> tuple[list[Column], bool]:
        """The columns, and whether none that matters is missing."""
        if len(self.no_tolls) <= BITS:
            try:
                options = []
                for option in self._options(price=1e-300):
                    options.append(option)
                    if len(options) > MOST_COLUMNS:
                        raise OverflowError
                return [self._column(*option[1:]) for option in options], True
            except OverflowError:
                pass
        likeliest = heapq.nsmallest(MOST_COLUMNS // 2, self._options(price=0), key=lambda option: option[0])
        columns = [*self.recourse.columns, *(self._column(*option[1:]) for option in likeliest)]
        return list(dict.fromkeys(columns)), False

    def _options(self, price: float) -> Iterator[tuple[float, int, int, int, tuple[Labels, int], tuple[Labels, int]]]:
        """The reduced cost, zone, hospital and site of each way to treat a patient, with the two travellers' labels."""
        recourse = self.recourse
        (safe, hopeless), (_, prices) = recourse.world.cara_minutes, recourse.lp.solve()
        crews: list[list[tuple[int, Labels, int, float]]] = [[] for _ in recourse.sites]
        for base in self.bases:
            labels = self._search(recourse.hospitals[base : base + 1], price)
            for site, node in enumerate(recourse.sites):
                crews[site] += [(base, labels, label, labels.time.item(label)) for label in _at(labels, node)]
        for zone in self.zones:
            labels = self._search(recourse.sites[zone : zone + 1], price)
            for hospital, node in enumerate(recourse.hospitals):
                for label in _at(labels, node):
                    yield -np.inf, zone, hospital, NONE, (labels, label), (labels, END)
            own_price, team_prices = prices.item(recourse.zone_rows[zone]), prices[recourse.team_rows].tolist()
            for site, node in enumerate(recourse.sites):
                for label in _at(labels, node):
                    for base, team_labels, team, ready_at in crews[site]:
                        risk = max(labels.time.item(label) - safe, ready_at - safe, 0) / (hopeless - safe)
                        cost = risk - 1 + own_price + team_prices[base]
                        yield cost, zone, base, site, (labels, label), (team_labels, team)

    def _search(self, origin: Ints, price: float) -> Labels:
        bits, bit_prices = to_bits(self.no_tolls + price)
        cara = self.recourse.world.cara_minutes
        labels = search(
            self.arcs, origin, np.zeros(1), self.no_tolls, bits, bit_prices, cara, 1.0, self.recourse.nothing_ahead
        )
        if labels.floor < 1 and price:
            raise OverflowError
        return labels

    def _column(
        self, zone: int, hospital: int, site: int, patient: tuple[Labels, int], team: tuple[Labels, int]
    ) -> Column:
        if site == NONE:
            opens_at = self.recourse.world.hospitals.opens_at.item(hospital)
            return Column(zone, hospital, *way(*patient)[1:], ready_at=opens_at)
        return Column(zone, hospital, *way(*patient)[1:], site, *way(*team)[1:])


def _at(labels: Labels, node: int) -> Iterator[int]:
    label = labels.first.item(node)
    while label != END:
        yield label
        label = labels.after.item(label)
