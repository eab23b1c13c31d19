"""The papers' own MILP: Okumura's (3) to (25), over the damage patterns of Sasaki, Okumura and Okubo's (2).

It has a flow for each zone, base and site on every road, and takes the later of two sums of times where the truth is
a sum of later times. So its optimum is a lower bound on the risk, and its plan is scored by the true routing.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
import pulp

from policies.decisions import Effort, Found
from policies.earthquake.arcs import arcs_after
from policies.earthquake.contraction import ContractedGraph, contract_roads, most_traffic
from policies.earthquake.first_stage import FirstStage, any_allowed_plan
from policies.earthquake.routing import router_of, slack
from policies.solver import linear
from simulations.earthquake.world import NONE, Plan, World

MOST_VARIABLES = 2_000_000


class Solved(NamedTuple):
    """`found` speaks of the true risk. The MILP may be `finished` and still not prove that."""

    found: Found[Plan]
    finished: bool


def paper(world: World, effort: Effort) -> Solved:
    """For a world with no time windows, in which Cara's curve rises from minute 0."""
    allowed = [asset for asset in range(len(world.costs)) if world.affords(frozenset({asset}))]
    fallback = any_allowed_plan(world, allowed, effort.constraints) if effort.constraints else _evenly_spread(world)
    stage = FirstStage(world, allowed, "paper", constraints=effort.constraints)
    contracted = contract_roads(world, contract=False)
    for scenario in range(len(world.scenarios)):
        effort.progress("Building the papers' MILP", scenario, len(world.scenarios))
        _Response(stage, contracted, scenario).build(effort)
    stage.problem += stage.risk
    effort.progress("Solving the papers' MILP", 0, None)
    outcome, plan = stage.solve(effort)
    if not outcome.found:
        return Solved(Found(fallback, is_fallback=True), finished=False)
    router = router_of(world)
    plan = router.without_waste(plan, plan.retrofits, effort)
    risk, bound = router.risk(plan), max(outcome.bound, 0.0)
    if bound + 10 * slack(risk) >= risk:
        return Solved(Found(plan, proved=True, gap=0.0), outcome.proved)
    if not outcome.proved and router.risk(fallback) < risk:
        return Solved(Found(fallback, is_fallback=True), finished=False)
    return Solved(Found(plan, gap=1 - bound / risk, bound=bound), outcome.proved)


def count_variables(world: World) -> int:
    pairs = len(world.hospitals.node) * len(world.zones) if world.teams else 0
    flows = sum(int(np.count_nonzero(scenario.injured)) for scenario in world.scenarios) * (1 + 2 * pairs)
    return flows * len(world.roads.network.links()[0])


def _evenly_spread(world: World) -> Plan:
    hospitals = len(world.hospitals.node)
    return Plan(frozenset(), tuple(np.bincount(np.arange(world.teams) % hospitals, minlength=hospitals).tolist()))


class _Response:
    """The variables and constraints of one scenario."""

    def __init__(self, stage: FirstStage, contracted: ContractedGraph, scenario: int) -> None:
        self.stage, self.problem, self.world, self.number = stage, stage.problem, stage.world, scenario
        self.scenario = self.world.scenarios[scenario]
        self.arcs, self.bottlenecks = arcs_after(self.world, contracted, self.scenario)
        self.leaving = [range(*self.arcs.starts[node : node + 2]) for node in range(len(contracted.nodes))]
        self.entering = [np.flatnonzero(self.arcs.heads == node).tolist() for node in range(len(contracted.nodes))]
        self.traffic: list[list[tuple[pulp.LpVariable, float]]] = [[] for _ in self.arcs.heads]
        self.count = 0

    def build(self, effort: Effort) -> None:
        world, problem, stage = self.world, self.problem, self.stage
        hospitals, zones, hopeless = world.hospitals.node.tolist(), world.zones.tolist(), world.cara_minutes[1]
        wards, sites = (world.roads.network.arrivals(nodes).tolist() for nodes in (world.hospitals.node, world.zones))
        minutes, in_beds, with_teams = [], defaultdict(list), defaultdict(list)
        for zone, injured in zip(zones, self.scenario.injured.tolist(), strict=True):
            if not injured:
                continue
            # (11) to (14): to the hospitals.
            admitted = [self.variable() for _ in hospitals]
            supply = defaultdict(list, {zone: [(each, 1) for each in admitted]})
            for hospital, each in enumerate(admitted):
                supply[wards[hospital]].append((each, -1))
                in_beds[hospital].append(each)
            minutes.append(self.flow(supply, load=1))

            # (15) to (22), (24) and (25): to a team at a site, at the later of the two total times.
            met = []
            for base, site in product(range(len(hospitals)) if world.teams else (), sites):
                if effort.spent:
                    return
                treated, later = self.variable(), self.variable()
                for origin, load in ((zone, 1), (hospitals[base], 1 / world.team_capacity)):
                    if origin != site:
                        problem += later >= self.flow({origin: [(treated, 1)], site: [(treated, -1)]}, load)
                with_teams[base].append(treated)
                met.append(treated)
                minutes.append(later)

            # (10), with each of the untreated counting as one death.
            untreated = self.variable()
            problem += pulp.lpSum([*admitted, *met, untreated]) == injured
            minutes.append(hopeless * untreated)

        # (23)
        problem += stage.risks[self.number] >= pulp.lpSum(minutes) / hopeless

        # (4) and (5): beds and teams.
        for hospital, patients in in_beds.items():
            left, whole = self.scenario.beds[hospital], world.if_retrofitted(self.scenario).beds[hospital]
            problem += pulp.lpSum(patients) <= self.room(left, whole - left, world.hospitals.asset[hospital])
        for base, patients in with_teams.items():
            problem += pulp.lpSum(patients) <= world.team_capacity * stage.teams[base]

        # (3): roads.
        for arc in np.flatnonzero(self.arcs.needs != NONE).tolist():
            self.limit([arc], self.room(0, most_traffic(world), self.arcs.needs[arc]))
        for bottleneck, figures in enumerate(zip(*self.bottlenecks, strict=True)):
            self.limit(np.flatnonzero(self.arcs.bottleneck == bottleneck).tolist(), self.room(*figures))

    def variable(self) -> pulp.LpVariable:
        self.count += 1
        return self.problem.add_variable(f"v{self.number}_{self.count}", 0)

    def flow(self, supply: Mapping[int, list[tuple[pulp.LpVariable, int]]], load: float) -> pulp.LpAffineExpression:
        """Add a commodity that is conserved at every node. Returns its total minutes."""
        flows = [self.variable() for _ in self.traffic]
        for node, (leaving, entering) in enumerate(zip(self.leaving, self.entering, strict=True)):
            balance = linear([*((flows[a], -1) for a in leaving), *((flows[a], 1) for a in entering)])
            for variable, sign in supply.get(node, ()):
                balance += sign * variable
            if leaving or entering or node in supply:
                self.problem += balance == 0
        for users, flow in zip(self.traffic, flows, strict=True):
            users.append((flow, load))
        return linear(zip(flows, self.arcs.minutes.tolist(), strict=True))

    def room(self, base: float, gain: float, asset: int) -> pulp.LpAffineExpression | float:
        return float(base) if asset == NONE else float(base) + float(gain) * self.stage.retrofits[asset]

    def limit(self, arcs: list[int], room: pulp.LpAffineExpression | float) -> None:
        if users := [user for arc in arcs for user in self.traffic[arc]]:
            self.problem += linear(users) <= room
