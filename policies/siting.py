"""The textbook models that choose sites for zones to use. Several problems stand on them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pulp

from policies.constraints import NoPlanAllowed
from policies.decisions import Effort
from policies.solver import OUT_OF_TIME, Outcome, linear, solve, whole_values
from simulations.arrays import Bools, Floats, Ints, sums_by

# Weights that sum to 1 would fall below the solver's tolerances in a city of many zones.
SCALE = 1e4
ZONES_PER_ROUND = 10

Answer = tuple[Outcome, Ints]
"""How the solver fared, and 1 for each chosen site."""


@dataclass(frozen=True, eq=False)
class Choice:
    """Choose `count` sites, the `fixed` ones among them, under any `rules` of the caller's own."""

    distances: Floats  # [site, zone]; infinite where the site cannot serve the zone
    weights: Floats
    count: int
    fixed: Bools | None = None
    rules: Callable[[list[pulp.LpVariable]], Iterable[pulp.LpConstraint]] = lambda _: ()

    def start(self, name: str, may_be_fewer: bool = False) -> tuple[pulp.LpProblem, list[pulp.LpVariable]]:
        problem = pulp.LpProblem(name, pulp.LpMinimize)
        least = [0] * len(self.distances) if self.fixed is None else self.fixed.astype(int).tolist()
        chosen = [problem.add_variable(f"y{site}", low, 1, "Integer") for site, low in enumerate(least)]
        problem += pulp.lpSum(chosen) <= self.count if may_be_fewer else pulp.lpSum(chosen) == self.count
        for rule in self.rules(chosen):
            problem += rule
        return problem, chosen

    @property
    def scaled_weights(self) -> Floats:
        return SCALE * self.weights / self.weights.sum()

    @property
    def nothing(self) -> Ints:
        return np.zeros(len(self.distances), dtype=np.int64)

    def trips(self, chosen: Ints) -> Floats:
        """Each zone's distance from its nearest chosen site."""
        return self.distances[chosen > 0].min(axis=0, initial=np.inf)

    def mean(self, chosen: Ints) -> float:
        """The p-median's objective, by the scaled weights."""
        return float(self.scaled_weights @ np.minimum(self.trips(chosen), self.far))

    def worst(self, chosen: Ints) -> tuple[float, float]:
        """The p-center's objective, and what breaks its ties."""
        return float(self.trips(chosen).max()), self.mean(chosen)

    def covered(self, chosen: Ints, radius: float) -> float:
        """The covering model's objective, by the scaled weights."""
        return float(self.scaled_weights @ (self.trips(chosen) <= radius))

    @property
    def far(self) -> float:
        """What a zone that is out of reach counts as."""
        return 100 * (self.distances[np.isfinite(self.distances)].max(initial=0) + 1)


def greedy_median(choice: Choice) -> Ints:
    """Add the sites one by one where each shortens the trips most. It knows nothing of fixed sites or rules."""
    distances, weights = np.minimum(choice.distances, choice.far), choice.scaled_weights
    chosen, trips = choice.nothing, distances.max(axis=0)
    gains = (trips - distances) @ weights
    for _ in range(choice.count):
        site = np.where(chosen, -np.inf, gains).argmax()
        chosen[site], nearer = 1, distances[site] < trips
        before, after = trips[nearer], distances[site, nearer]
        gains -= (before - np.clip(distances[:, nearer], after, before)) @ weights[nearer]
        trips[nearer] = after
    return chosen


def _stopped_at(value: float, bound: float) -> Outcome:
    """The solver's own gap is of its variables, which in an early solution overstate what the choice costs."""
    has_gap = value != 0 and np.isfinite(bound)
    return Outcome(found=True, proved=False, gap=max(value - bound, 0) / abs(value) if has_gap else None, bound=bound)


def any_of(chosen: list[pulp.LpVariable], sites: Bools) -> pulp.LpAffineExpression:
    return pulp.lpSum(chosen[site] for site in np.flatnonzero(sites).tolist())


def alike(covers: Bools, weights: Floats) -> tuple[Bools, Floats]:
    """Merge the zones that the same sites cover, and drop those that none does. Returns [zone, site]."""
    packed = np.packbits(covers.T, axis=1)
    _, first, group = np.unique(packed, axis=0, return_index=True, return_inverse=True)
    patterns = covers.T[first]
    covered = patterns.any(axis=1)
    return patterns[covered], sums_by(group.ravel(), weights)[covered]


def most_allowed(choice: Choice) -> Ints:
    """A choice of as many sites as the rules allow, up to the count."""
    problem, chosen = choice.start("most_allowed", may_be_fewer=True)
    problem += -1.0 * pulp.lpSum(chosen)
    if not solve(problem, Effort()).found:
        raise NoPlanAllowed
    return whole_values(chosen)


def max_cover(choice: Choice, radius: float, effort: Effort) -> Answer:
    """Church and ReVelle (1974): max Σ w_i z_i   subject to   z_i ≤ Σ_{j covers i} y_j"""
    problem, chosen = choice.start("max_cover")
    worth = []
    for zone, (cover, weight) in enumerate(zip(*alike(choice.distances <= radius, choice.scaled_weights), strict=True)):
        if effort.spent:
            break
        covered = problem.add_variable(f"z{zone}", 0, 1)
        problem += covered <= any_of(chosen, cover)
        worth.append((covered, -float(weight)))
    problem += linear([*worth, (chosen[0], 0.0)])
    outcome, sites = solve(problem, effort), whole_values(chosen)
    if outcome.found and not outcome.proved:
        return _stopped_at(-choice.covered(sites, radius), outcome.bound), sites
    return outcome, sites


def p_center(choice: Choice, effort: Effort) -> Answer:
    """Hakimi (1964): the least worst distance, and among those the least mean.

    Bisects on the radius, asking each time whether some choice covers every zone. Only the zones that have been missed
    before are written down.
    """
    distances = choice.distances
    radii = np.unique(distances[distances >= distances.min(axis=0).max()])
    low, high, best = 0, len(radii) - 1, None
    watched: list[int] = []
    while low < high:
        middle = (low + high) // 2
        problem, chosen = choice.start("set_cover")
        for zone in watched:
            problem += any_of(chosen, distances[:, zone] <= radii[middle]) >= 1
        problem += pulp.lpSum(chosen)
        outcome = solve(problem, effort)
        if outcome.infeasible:
            low = middle + 1
        elif not outcome.found:
            break
        else:
            trips = distances[whole_values(chosen) > 0].min(axis=0)
            if (reached := int(np.searchsorted(radii, trips.max()))) < high:
                high, best = reached, whole_values(chosen)
            watched += np.argsort(-trips)[: min(ZONES_PER_ROUND, np.count_nonzero(trips > radii[middle]))].tolist()
    outcome, median = OUT_OF_TIME, choice.nothing
    if low == high:
        outcome, median = p_median(
            replace(choice, distances=np.where(distances <= radii[high], distances, np.inf)), effort
        )
    if outcome.proved or best is None:
        return outcome, median
    gap = float(1 - radii[low] / radii[high]) if low < high else 0.0
    return Outcome(found=True, proved=False, gap=gap), min(median, best, key=choice.worst) if outcome.found else best


def p_median(choice: Choice, effort: Effort) -> Answer:
    """Hakimi (1964): min Σ w_i d_ji x_ji   subject to   Σ_j x_ji = 1,   x_ji ≤ y_j

    If no choice reaches every zone, a zone out of reach counts as very far.
    """
    outcome, chosen = _median_within_reach(choice, effort)
    if not outcome.infeasible:
        return outcome, chosen
    return _median_within_reach(replace(choice, distances=np.minimum(choice.distances, choice.far)), effort)


def _median_within_reach(choice: Choice, effort: Effort) -> Answer:
    """Each zone is offered only its nearest few sites, and anywhere else at the price of the next nearest.

    A zone pays for each step from one site to the next nearest, as long as none before is chosen. That is a
    relaxation, so it is exact once no zone has to go further; those that do are offered more.
    """
    distances, weights = choice.distances, choice.scaled_weights
    sites, zones = distances.shape
    if not np.isfinite(distances).any(axis=0).all():
        return Outcome(found=False, proved=True), choice.nothing
    nearest = np.argsort(distances, axis=0, kind="stable")
    ranked = np.take_along_axis(distances, nearest, axis=0)
    # One of any zone's nearest (sites − count + 1) is always chosen, and so is a fixed site.
    enough = np.minimum(np.isfinite(distances).sum(axis=0), sites - choice.count + 1)
    if choice.fixed is not None and choice.fixed.any():
        enough = np.minimum(enough, choice.fixed[nearest].argmax(axis=0) + 1)
    offered, best = np.minimum(enough, 3 * sites // choice.count + 2), (OUT_OF_TIME, choice.nothing)
    bound = -np.inf
    while True:
        problem, sited = choice.start("p_median")
        # By a set of sites, as a bit mask: 1 if none of them is chosen, and what that costs. Zones share these.
        passed, costs = {0: problem.add_variable("z0", 1, 1)}, {0: float(weights @ ranked[0])}
        for zone, depth in enumerate(offered.tolist()):
            if effort.spent:
                return best
            before, steps = 0, (weights[zone] * np.diff(ranked[: min(depth + 1, enough[zone]), zone])).tolist()
            for site, step in zip_longest(nearest[:depth, zone].tolist(), steps):
                if (these := before | 1 << site) not in passed:
                    passed[these], costs[these] = problem.add_variable(f"z{len(passed)}", 0, 1), 0.0
                    problem += linear([(passed[these], 1), (passed[before], -1), (sited[site], 1)]) >= 0
                if step is None:
                    passed[these].upBound = 0
                costs[these], before = costs[these] + (step or 0.0), these
        problem += linear(zip(passed.values(), costs.values(), strict=True))
        outcome, chosen = solve(problem, effort), whole_values(sited)
        if not outcome.found:
            return (outcome, chosen) if outcome.proved else best
        trips = distances[chosen > 0].min(axis=0)
        further = trips > ranked[np.minimum(offered, enough - 1), np.arange(zones)]
        if outcome.proved and not further.any():
            return outcome, chosen
        # A round that is cut short may have a worse choice than the one before, and a lower bound.
        bound, known = max(bound, outcome.bound), [best[1]] if best[0].found else []
        if np.isfinite(trips).all():
            known.append(chosen)
        if known:
            least = min(known, key=choice.mean)
            best = _stopped_at(choice.mean(least), bound), least
        if not further.any():
            return best
        offered = np.where(further, np.minimum(3 * offered, enough), offered)
