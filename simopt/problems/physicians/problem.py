"""The physician problem: its metrics, policies, replay, figures and stresses."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum

from policies.decisions import Effort, Prediction
from policies.physicians import index
from simopt.charts.figures import Figure
from simopt.core.defaults import a_fifth_more_fail, scaled
from simopt.core.metrics import MINUTES, PER_PERSON, PHYSICIANS, SHARE, Metric
from simopt.core.problem import Decision
from simopt.core.run import Run
from simopt.core.scene import Scene
from simopt.problems.physicians import figures, model
from simopt.problems.physicians.plans import NamedPhysicians
from simulations.physicians.reality import Reality
from simulations.physicians.replay import Replay
from simulations.physicians.roads import Fault
from simulations.physicians.world import Plan, Routes, World
from simulations.tallies import Breach, Replication

METRICS = {
    "mean_accessibility": Metric("Mean accessibility of the towns", PHYSICIANS, more_is_better=True),
    "population_accessibility": Metric("Mean accessibility of the people", PHYSICIANS, more_is_better=True),
    "min_accessibility": Metric("Accessibility of the worst-placed town", PHYSICIANS, more_is_better=True),
    "min_physicians_per_person": Metric(
        "Physicians for the people of the most crowded town", PER_PERSON, more_is_better=True
    ),
    "survival": Metric("Survival of the patients", SHARE, more_is_better=True),
    "wait_minutes": Metric("Mean wait for a physician", MINUTES),
}
FAULTS: dict[Enum, str] = {
    Fault.NOT_CONNECTED: "one of them cannot be driven",
    Fault.SHARED_ROAD: "two of them share a road",
    Fault.NOT_SHORTEST: "they are not as short as their method says",
    Fault.MISSED_ROUTE: "there is another that they leave out",
}


class Physicians(NamedPhysicians):
    metrics = METRICS
    event_noun = "journey"
    constrained_policies = ("optimal",)

    def policies(self) -> Mapping[str, Callable[[World, Effort], Decision[Plan]]]:
        return {
            "optimal": model.optimal,
            "current": model.current,
            "by_population": model.by_population,
            "p_median": model.p_median,
        }

    def predict(self, plan: Plan) -> Prediction[Routes | None]:
        return index.predict(self.world, plan)

    def replayer(self, plan: Plan, orders: Routes | None, reality: Reality | None) -> Callable[[Run], Replication]:
        replay = Replay(self.world, plan, orders, reality)
        return lambda run: replay.replicate(run.streams, run.log)

    def describe_breach(self, breach: Breach) -> str:
        origin, destination = (self.towns[town] for town in breach.at)
        return f'The model\'s routes from "{origin}" to "{destination}" are wrong: {FAULTS[breach.kind]}.'

    def as_modelled(self) -> Reality:
        return Reality()

    def stresses(self, reality: Reality) -> Mapping[str, Sequence[float]]:
        failure = {"alpha": scaled(self.world.alpha, 0.5, 2)}
        if (chance := reality.road_failure) is not None:
            failure = {"reality.road_failure": [chance / 2, *a_fifth_more_fail(chance)]}
        return {
            **failure,
            "reality.absence": a_fifth_more_fail(reality.absence),
            "reality.travel_cv": [reality.travel_cv + 0.3],
        }

    def plan_figures(self, scene: Scene[Plan, Reality, Routes | None]) -> list[Figure]:
        return figures.maps(self, scene)

    def distribution(self, scene: Scene[Plan, Reality, Routes | None]) -> Figure:
        return figures.distribution(self, scene)
