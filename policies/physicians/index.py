"""Seto, Uno and Shiomi's accessibility index, and the crowding that follows from it."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from policies.decisions import MISS, Prediction, Progress, silent
from policies.physicians.routes import find_routes
from simulations.arrays import Floats
from simulations.physicians.world import TOLERANCE, Plan, Routes, World


@dataclass(frozen=True, eq=False)
class Index:
    """φ_ij = Σ_k q(t_k) · (e^(−α(k−1)) − e^(−αk)) over the disjoint routes from i to j, and φ_ii = 1."""

    routes: Routes
    phi: Floats
    population: Floats

    def people_a_physician(self, accessibility: Floats) -> Floats:
        """Σ_i population_i · φ_ij / accessibility_i for each town j. A town that reaches no physician sends nobody."""
        demand = np.divide(self.population, accessibility, out=np.zeros(len(self.phi)), where=accessibility > 0)
        return demand @ self.phi


# A policy and the prediction that follows it share one, since a city's routes take a while to find.
_KNOWN: WeakKeyDictionary[World, Index] = WeakKeyDictionary()


def index_of(world: World, progress: Progress = silent) -> Index:
    if world not in _KNOWN:
        routes, phi = find_routes(world, progress), np.zeros((world.towns, world.towns))
        for before, minutes in enumerate(routes.minutes):
            phi += world.survival(minutes) * (np.exp(-world.alpha * before) * -np.expm1(-world.alpha))
        phi[routes.together] = 1
        _KNOWN[world] = Index(routes, phi, world.population)
    return _KNOWN[world]


def crowding(world: World, index: Index, physicians: Floats) -> Floats:
    """Each town's people a physician, as a multiple of what is allowed; 0 where the constraint does not bind."""
    accessibility = index.phi @ physicians
    load = index.people_a_physician(accessibility) * world.min_physicians_per_person
    if world.whole:
        return load * (physicians > 0)
    # With fractions it binds every town, and a town of people who reach nobody would flood its first physician.
    return np.where((accessibility <= 0) & (world.population * world.min_physicians_per_person > 0), np.inf, load)


def least_crowded(world: World, index: Index) -> Floats:
    """Fractions of physicians that share the people out about evenly, whatever the other constraints.

    Each step staffs the towns by the people that they last served. It is the EM algorithm for a mixture.
    """
    physicians = world.physicians * world.population / world.population.sum()
    for _ in range(300):
        physicians = physicians * index.people_a_physician(index.phi @ physicians)
        physicians *= world.physicians / physicians.sum()
    return np.where(physicians > 1e-10, physicians, 0)


def predict(world: World, plan: Plan) -> Prediction:
    index, physicians = index_of(world), np.array(plan, dtype=float)
    accessibility = index.phi @ physicians
    load = index.people_a_physician(accessibility)
    metrics = {"mean_accessibility": float(accessibility.mean()), "min_accessibility": float(accessibility.min())}
    if world.objective == "population":
        metrics["population_accessibility"] = float(np.average(accessibility, weights=world.population))
    warnings = []
    if heaviest := load[physicians > 0].max():
        metrics["min_physicians_per_person"] = float(1 / heaviest)
    else:
        warnings.append("Nobody can reach a physician of this plan, so it has no min_physicians_per_person.")
    if accessibility.min() < world.min_accessibility * (1 - TOLERANCE):
        floor = f"min_accessibility = {world.min_accessibility:g}"
        warnings.append(f"{MISS} least accessibility is {accessibility.min():.6g}, below {floor}.")
    if (worst := crowding(world, index, physicians).max()) > 1 + TOLERANCE:
        least = world.min_physicians_per_person
        warnings.append(
            f"{MISS} most crowded town has {least / worst:.4g} physicians a person, "
            f"below min_physicians_per_person = {least:g}."
        )
    details = {"accessibility": accessibility, "people_served": load * physicians}
    return Prediction("index", metrics, details, tuple(warnings), index.routes)
