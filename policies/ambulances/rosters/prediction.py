"""The queueing model of a roster: each period by itself, with its own fleet and the case's mean demand."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from policies.ambulances import prediction
from policies.ambulances.metrics import OBJECTIVES
from policies.ambulances.scoring import Score
from policies.decisions import Prediction
from simulations.ambulances.saturation import saturation
from simulations.ambulances.world import Plan, World
from simulations.arrays import Floats

OF_CALLS_SERVED = ("response_minutes", "nearest_share", "zone_response_minutes")
EXACT_FIRST = list(prediction.EVALUATORS)


class Periods:
    """It remembers each fleet, since rosters that differ in one shift have the others' periods in common."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.known: dict[Plan, Prediction] = {}

    def of_fleet(self, fleet: Plan) -> Prediction:
        if fleet not in self.known:
            world = self.world.with_fleet_of(sum(fleet))
            is_idle = len(world.out_of_reach(fleet)) == np.count_nonzero(world.calls)
            self.known[fleet] = _all_lost(world) if is_idle else prediction.predict(world, fleet)
        return self.known[fleet]

    def load(self, fleet: Plan) -> float:
        """From 1 up, its queue would grow without end."""
        if not self.world.calls_wait:
            return 0.0
        return saturation(self.world, fleet).load if any(fleet) else math.inf

    def predict(self, plan: Plan) -> Prediction:
        """If calls wait, every fleet must carry its load."""
        fleets = self.world.fleets(plan)
        parts, shares = [self.of_fleet(fleet) for fleet in fleets], np.array(list(fleets.values()))
        served = shares[:, None] * np.array([part.details["zone_served"] for part in parts])

        def pooled(own: Callable[[Prediction], Mapping[str, float | Floats]], name: str, of_served: Floats) -> Floats:
            return _mean(
                np.array([own(part)[name] for part in parts]), of_served if name in OF_CALLS_SERVED else shares
            )

        metrics = {
            name: float(pooled(lambda part: part.metrics, name, served @ self.world.calls)) for name in parts[0].metrics
        }
        details = {
            name: pooled(lambda part: part.details, name, served)
            for name in parts[0].details
            if name.startswith("zone_")
        }
        details["workload"] = _mean(
            np.array([part.details["workload"] for part in parts]), shares[:, None] * list(fleets)
        )
        details["by_fleet"] = np.array([list(part.metrics.values()) for part in parts])
        if len(parts) == 1 and "states" in parts[0].details:
            details["states"] = parts[0].details["states"]
        return Prediction(metrics, max((part.method for part in parts), key=EXACT_FIRST.index), details)

    def score(self, plan: Plan) -> Score:
        world, fleets = self.world, self.world.fleets(plan)
        if (load := max(map(self.load, fleets))) >= 1:
            return Score(load, 0, 0, 0)
        try:
            metrics = self.predict(plan).metrics
        except prediction.MethodUnfit:
            return Score(math.inf, math.inf, 0, 0)
        excess = 0.0 if world.max_blocking is None else max(metrics["blocking"] - world.max_blocking, 0)
        stranded = sum(share * world.calls[world.out_of_reach(fleet)].sum() for fleet, share in fleets.items())
        value = np.nan_to_num(metrics[OBJECTIVES[world.objective]], nan=np.inf)
        return Score(
            0,
            excess,
            round(stranded, 12) if world.objective == "response" else 0,
            -value if world.objective == "survival" else value,
        )


def _mean(values: Floats, weights: Floats) -> Floats:
    """Over the first axis. A value with no weight may be missing, and with no weight at all so is the mean."""
    weights = np.broadcast_to(weights.reshape(weights.shape + (1,) * (values.ndim - weights.ndim)), values.shape)
    with np.errstate(invalid="ignore"):
        return (np.where(weights > 0, values, 0) * weights).sum(axis=0) / weights.sum(axis=0)


def _all_lost(world: World) -> Prediction:
    zeros, missing = np.zeros(len(world.calls)), np.full(len(world.calls), np.nan)
    metrics = {"response_minutes": math.nan, "response_minutes_all_calls": 0.0, "blocking": 1.0}
    metrics |= {"nearest_share": math.nan, "survival": 0.0}
    details = {"zone_response_minutes": missing, "zone_served": zeros, "zone_survival": zeros}
    if world.target_minutes is not None:
        metrics["late_share"], details["zone_late_share"] = 1.0, zeros + 1
    return Prediction(metrics, EXACT_FIRST[0], details | {"workload": np.zeros(world.stations)})
