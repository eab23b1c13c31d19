"""Choose a queueing model for a plan, and predict its metrics."""

from collections.abc import Callable
from typing import Literal

from policies.ambulances import approximate, chain, hypercube, metrics
from policies.ambulances.deployment import Deployment, Dispatches
from policies.decisions import Prediction
from simulations.ambulances.world import Plan, World

EVALUATORS: dict[str, Callable[[Deployment], Dispatches]] = {
    "chain": chain.evaluate,
    "hypercube": hypercube.evaluate,
    "approximate": approximate.evaluate,
}
# Beyond this the hypercube is several times quicker, and all but as close.
AUTO_CHAIN_VEHICLES = 4


class MethodUnfit(Exception):
    """A method takes only so many vehicles or states; or with "reach", needs every vehicle to reach every zone."""

    def __init__(self, method: str, limit: Literal["vehicles", "states", "reach"], most: int = 0, found: int = 0):
        super().__init__(method, limit, most, found)
        self.method, self.limit, self.most, self.found = method, limit, most, found


def obstacle(method: str, deployment: Deployment) -> MethodUnfit | None:
    """Why the method cannot evaluate this deployment, if it cannot."""
    waits = deployment.world.calls_wait
    if method == "chain" and deployment.vehicles > chain.most_vehicles(waits):
        return MethodUnfit(method, "vehicles", chain.most_vehicles(waits), deployment.vehicles)
    if method == "chain" and waits and not deployment.reaches_all:
        return MethodUnfit(method, "reach")
    if method == "hypercube" and deployment.vehicles > hypercube.MOST_VEHICLES:
        return MethodUnfit(method, "vehicles", hypercube.MOST_VEHICLES, deployment.vehicles)
    if method == "hypercube" and (states := hypercube.states(deployment.plan)) > hypercube.MOST_STATES:
        return MethodUnfit(method, "states", hypercube.MOST_STATES, states)
    return None


def choose_method(deployment: Deployment) -> str:
    """The case's method, or for `auto` the most exact that is quick."""
    asked = deployment.world.method
    if asked == "auto":
        methods = [method for method in EVALUATORS if method != "chain" or deployment.vehicles <= AUTO_CHAIN_VEHICLES]
        return next(method for method in methods if obstacle(method, deployment) is None)
    if unfit := obstacle(asked, deployment):
        raise unfit
    return asked


def predict(world: World, plan: Plan) -> Prediction:
    """The plan must reach some calls; and if calls wait, it must reach them all and carry their load."""
    deployment = Deployment(world, plan)
    method = choose_method(deployment)
    dispatches = EVALUATORS[method](deployment)
    values = {
        name: formula(deployment, dispatches)
        for name, formula in metrics.FORMULAS.items()
        if name != "late_share" or world.target_minutes is not None
    }
    details = {"workload": metrics.workloads(deployment, dispatches), **metrics.by_zone(deployment, dispatches)}
    if dispatches.states is not None:
        details["states"] = dispatches.states
    return Prediction(values, method, details)
