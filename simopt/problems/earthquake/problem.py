"""The earthquake problem: its metrics, policies, replay, figures and stresses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import Enum

from policies.decisions import Effort, Prediction
from policies.earthquake import prediction
from simopt.charts.figures import Figure
from simopt.charts.playback import Playback
from simopt.core.defaults import a_fifth_more_fail, scaled
from simopt.core.metrics import MONEY, PEOPLE, Metric
from simopt.core.problem import Decision
from simopt.core.run import Run
from simopt.core.scene import Scene
from simopt.problems.earthquake import figures, model, playback
from simopt.problems.earthquake.plans import NamedEarthquake
from simulations.earthquake.reality import AS_MODELLED, Reality
from simulations.earthquake.replay import Replay
from simulations.earthquake.response import Fault
from simulations.earthquake.world import Plan, Routings, Scenario, World
from simulations.tallies import Breach, Replication

METRICS = {
    "death_risk": Metric("Expected deaths", PEOPLE),
    "untreated": Metric("Injured who are left untreated", PEOPLE),
    "cost": Metric("Cost of the retrofits", MONEY),
}
FAULTS: dict[Enum, str] = {
    Fault.SPLIT_TEAM: "splits a team that must stay whole",
    Fault.TOO_MANY_TEAMS: "sends more teams than a hospital has",
    Fault.TOO_MANY_PATIENTS: "moves more people than a zone has injured",
    Fault.HOSPITAL_FULL: "overfills a hospital",
    Fault.TEAM_FULL: "gives a team more than it can treat",
    Fault.NO_TEAM: "leaves patients waiting for a team that never comes",
    Fault.NO_VEHICLE: "has no vehicle in time",
    Fault.THROUGH_A_TERMINAL: "passes a node at which routes may only start or end",
    Fault.NOT_CONNECTED: "takes a road that does not lead on from where the traveller is",
    Fault.ROAD_CLOSED: "uses a closed road",
    Fault.ROAD_FULL: "overloads a road",
    Fault.ROAD_JAMMED: "is still on a road when it jams",
    Fault.WRONG_END: "has a route that ends in the wrong place",
}
PAPER_SECONDS = 120.0


class Earthquake(NamedEarthquake):
    metrics = METRICS
    event_noun = "journey"
    constrained_policies = ("optimal", "roads_only", "hospitals_only", "paper")

    def policies(self) -> Mapping[str, Callable[[World, Effort], Decision[Plan]]]:
        return {
            "optimal": model.optimal,
            "current": model.current,
            "roads_only": model.roads_only,
            "hospitals_only": model.hospitals_only,
            "benefit_per_cost": model.benefit_per_cost,
            "paper": model.paper,
        }

    def seconds_if_unasked(self, policy: str) -> float | None:
        return PAPER_SECONDS if policy == "paper" else None

    def predict(self, plan: Plan) -> Prediction[Routings]:
        return prediction.predict(self.world, plan)

    def replayer(self, plan: Plan, orders: Routings, reality: Reality | None) -> Callable[[Run], Replication]:
        replay = Replay(self.world, plan, orders, reality)
        return lambda run: replay.replicate(run.streams, run.log)

    def describe_breach(self, breach: Breach) -> str:
        (scenario,) = breach.at
        return f'The routing cannot be carried out: in "{self.scenarios[scenario]}" it {FAULTS[breach.kind]}.'

    def as_modelled(self) -> Reality:
        return AS_MODELLED

    def world_to_plan_for(self) -> World:
        world, reality = self.world, self.assumptions.all_dropped if self.assumptions else AS_MODELLED

        def changed(scenario: Scenario) -> Scenario:
            injured, minutes = scenario.injured * reality.injured_scale, scenario.minutes * reality.travel_scale
            spared = changed(scenario.spared) if scenario.spared else None
            return replace(scenario, injured=injured, minutes=minutes, spared=spared)

        network = replace(world.roads.network, minutes=world.roads.network.minutes * reality.travel_scale)
        scenarios = tuple(map(changed, world.scenarios))
        return replace(world, roads=replace(world.roads, network=network), scenarios=scenarios)

    def stresses(self, reality: Reality) -> Mapping[str, Sequence[float]]:
        return {
            "reality.injured_scale": scaled(reality.injured_scale, 0.7, 1.5),
            "reality.travel_scale": scaled(reality.travel_scale, 0.8, 1.5),
            "reality.retrofit_failure": a_fifth_more_fail(reality.retrofit_failure),
            "reality.muster_minutes": [reality.muster_minutes + 30],
        }

    def plan_figures(self, scene: Scene[Plan, Reality, Routings]) -> list[Figure]:
        return figures.maps(self, scene)

    def distribution(self, scene: Scene[Plan, Reality, Routings]) -> Figure:
        return figures.distribution(self, scene)

    def playback(self, scene: Scene[Plan, Reality, Routings]) -> Playback | None:
        return playback.one_earthquake(self, scene)
