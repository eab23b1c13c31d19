"""Choose a queueing model for a plan, and predict its metrics."""

from collections.abc import Callable

from policies.ambulances import approximate, chain, hypercube, metrics
from policies.ambulances.deployment import Deployment, Dispatches
from policies.decisions import MISS, Prediction
from policies.errors import InfeasibleError, InputError, OverloadError
from simulations.ambulances.world import Plan, World

EVALUATORS: dict[str, Callable[[Deployment], Dispatches]] = {
    "chain": chain.evaluate,
    "hypercube": hypercube.evaluate,
    "approximate": approximate.evaluate,
}
# Beyond this the hypercube is several times quicker, and all but as close.
AUTO_CHAIN_VEHICLES = 4


def obstacle(method: str, deployment: Deployment) -> str | None:
    """Why the method cannot evaluate this deployment, if it cannot."""
    waits = deployment.world.calls_wait
    if method == "chain" and deployment.vehicles > chain.most_vehicles(waits):
        return f"it takes up to {chain.most_vehicles(waits)} vehicles, and there are {deployment.vehicles}"
    if method == "chain" and waits and not deployment.reaches_all:
        return "when calls wait it needs every vehicle to reach every zone"
    if method == "hypercube" and deployment.vehicles > hypercube.MOST_VEHICLES:
        return f"it takes up to {hypercube.MOST_VEHICLES} vehicles, and there are {deployment.vehicles}"
    if method == "hypercube" and (states := hypercube.states(deployment.plan)) > hypercube.MOST_STATES:
        return f"it takes up to {hypercube.MOST_STATES:,} states, and this fleet has {states:,}"
    return None


def choose_method(deployment: Deployment) -> str:
    """The case's method, or for `auto` the most exact that is quick."""
    asked = deployment.world.method
    if asked == "auto":
        methods = [method for method in EVALUATORS if method != "chain" or deployment.vehicles <= AUTO_CHAIN_VEHICLES]
        return next(method for method in methods if obstacle(method, deployment) is None)
    if reason := obstacle(asked, deployment):
        raise InputError(f'method = "{asked}" cannot be used: {reason}. Set method = "auto".')
    return asked


def predict(world: World, plan: Plan) -> Prediction:
    deployment = Deployment(world, plan)
    _check_it_can_serve(deployment)
    method = choose_method(deployment)
    dispatches = EVALUATORS[method](deployment)
    values = {
        name: formula(deployment, dispatches)
        for name, formula in metrics.FORMULAS.items()
        if name != "late_share" or world.target_minutes is not None
    }
    details = {
        "workload": metrics.workloads(deployment, dispatches),
        "zone_response_minutes": metrics.zone_response_minutes(deployment, dispatches),
    }
    warnings = []
    if world.max_blocking is not None and values["blocking"] > world.max_blocking:
        warnings.append(f"{MISS} blocking is {values['blocking']:.4g}, above max_blocking = {world.max_blocking:g}.")
    if method == "approximate" and (
        values["blocking"] > approximate.ACCURATE_BLOCKING or not approximate.uses_pairs(world)
    ):
        warnings.append("For so busy or so large a fleet, the approximate method can be several percent out.")
    return Prediction(method, values, details, tuple(warnings))


def _check_it_can_serve(deployment: Deployment) -> None:
    world = deployment.world
    stranded = len(world.out_of_reach(deployment.plan))
    if stranded == (world.calls > 0).sum():
        raise InfeasibleError("No vehicle of this plan reaches a zone with calls. Staff a station that does.")
    if world.calls_wait and stranded:
        raise InfeasibleError(
            f"No vehicle of this plan reaches {stranded} of the zones with calls, so those calls would wait for ever. "
            'Staff a station that reaches them, or set when_all_busy = "lost".'
        )
    if world.calls_wait and (load := deployment.saturation.load) >= 1:
        raise OverloadError(
            f"The fleet cannot carry the load: once calls queue, they need {load:.1%} of the vehicles' time, so the "
            'queue grows without end. Add vehicles, or set when_all_busy = "lost".'
        )
