"""The ambulance problem: its metrics, policies, replay, figures and stresses."""

from collections.abc import Callable, Mapping, Sequence

from policies.decisions import Effort, Prediction
from simopt.charts.figures import Figure
from simopt.charts.playback import Playback
from simopt.core.defaults import scaled
from simopt.core.metrics import MINUTES, SHARE, Metric
from simopt.core.population import ByPlace
from simopt.core.problem import Decision
from simopt.core.run import Run
from simopt.core.scene import Scene
from simopt.errors import OverloadError
from simopt.problems.ambulances import figures, model, playback
from simopt.problems.ambulances.search import SearchedAmbulances
from simulations.ambulances.reality import AS_MODELLED, Reality
from simulations.ambulances.replay import Replay
from simulations.ambulances.world import Plan, World
from simulations.arrays import Floats
from simulations.tallies import Breach, Overload, Replication

METRICS = {
    "response_minutes": Metric("Mean response of the calls served", MINUTES),
    "response_minutes_all_calls": Metric("Mean response, counting a lost call as 0", MINUTES),
    "blocking": Metric("Share of calls that find no vehicle free", SHARE),
    "nearest_share": Metric("Share served from the nearest staffed station", SHARE, more_is_better=True),
    "survival": Metric("Survival, if every call were a cardiac arrest", SHARE, more_is_better=True),
    "late_share": Metric("Share of calls that miss the target", SHARE),
    "wait_minutes": Metric("Mean wait for a vehicle", MINUTES),
    "response_minutes_p90": Metric("Response that 9 in 10 of the calls served beat", MINUTES),
}
BY_ZONE = ("response_minutes", "late_share", "survival")


class Ambulances(SearchedAmbulances):
    metrics = METRICS
    event_noun = "call"
    constrained_policies = ("optimal", "search", "expected_cover")

    def policies(self) -> Mapping[str, Callable[[World, Effort], Decision[Plan]]]:
        return {
            "optimal": model.optimal,
            "current": model.current,
            "p_median": model.p_median,
            "p_center": model.p_center,
            "max_cover": model.max_cover,
            "expected_cover": model.expected_cover,
        }

    def predict(self, plan: Plan) -> Prediction:
        return model.predict(self.world, plan)

    def replayer(self, plan: Plan, orders: None, reality: Reality | None) -> Callable[[Run], Replication]:
        replay = Replay(self.world, plan, reality)

        def replicate(run: Run) -> Replication:
            try:
                return replay.replicate(run.streams, run.log)
            except Overload as overload:
                raise OverloadError(
                    "The fleet cannot carry the demand of [reality]: its queue keeps growing, and held "
                    f"{overload.waiting:,} calls when the replay stopped.",
                    "Add vehicles, or lower the demand.",
                ) from None

        return replicate

    def describe_breach(self, breach: Breach) -> str:
        (station,) = breach.at
        return f'The model\'s travel times from "{self.stations[station]}" are not the fastest that the roads give.'

    def as_modelled(self) -> Reality:
        return AS_MODELLED

    def replayed_metrics(self) -> Sequence[str]:
        absent = [] if self.reality else ["wait_minutes", "response_minutes_p90"]
        if self.world.target_minutes is None:
            absent.append("late_share")
        return [name for name in METRICS if name not in absent]

    def predicted_by_place(self, plan: Plan, prediction: Prediction, metric: str) -> ByPlace:
        name = metric if metric in BY_ZONE else "response_minutes"
        weights = self.world.calls * (prediction.details["zone_served"] if name == "response_minutes" else 1)
        return ByPlace.predicted(name, METRICS[name], prediction.details[f"zone_{name}"], weights)

    def replayed_by_place(self, details: Mapping[str, Floats], metric: str) -> ByPlace:
        calls, served, response, _, in_time, survivors = details["zones"].transpose(1, 0, 2)
        tallies = {"late_share": (calls - in_time, calls), "survival": (survivors, calls)}
        name = metric if metric in tallies else "response_minutes"
        return ByPlace(name, METRICS[name], *tallies.get(name, (response, served)))

    def stresses(self, reality: Reality) -> Mapping[str, Sequence[float]]:
        service = {"service_minutes": scaled(self.world.service_minutes, 0.8, 1.2)}
        if reality.scene_minutes is not None:
            service = {"reality.scene_minutes": scaled(reality.scene_minutes, 0.8, 1.2)}
        return {
            "reality.demand_scale": scaled(reality.demand_scale, 0.8, 1.2),
            "reality.travel_scale": scaled(reality.travel_scale, 0.8, 1.2),
            **service,
            "reality.turnout_minutes": [reality.turnout_minutes + 1],
        }

    def plan_figures(self, scene: Scene[Plan, Reality]) -> list[Figure]:
        return figures.maps(self, scene)

    def distribution(self, scene: Scene[Plan, Reality]) -> Figure:
        return figures.distribution(self, scene)

    def playback(self, scene: Scene[Plan, Reality]) -> Playback | None:
        return playback.one_day(self, scene)
