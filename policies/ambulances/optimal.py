"""The policies `optimal` and `current`."""

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice

import numpy as np

from policies.ambulances import location
from policies.ambulances.deployment import Deployment
from policies.ambulances.enumeration import all_plans, count_plans
from policies.ambulances.independent_servers import IndependentServers
from policies.ambulances.prediction import choose_method
from policies.ambulances.scoring import Score, Scorer
from policies.ambulances.swaps import Descent, Gains, apply, estimated_gains, estimated_optimum
from policies.decisions import Decision, Effort
from policies.errors import InfeasibleError, InputError
from simulations.ambulances.world import MOST_VEHICLES, Plan, World

# The work allowed to each stage, in the estimated seconds of `Scorer.seconds`.
ENUMERATION_SECONDS = 30.0
SCREENING_SECONDS = 15.0, 240.0  # for small and large cases; in between, enough for SCREENED plans
SCREENED = 1_000
FINAL_SECONDS = 10.0
# Misses in a row before a list of moves is given up.
SCREENING_PATIENCE = 150
FINAL_PATIENCE = 12
SCREENED_FOR_FINAL = 40
# With more pairs of station and zone, the location models take longer than the search that they would seed.
SEED_PAIRS = 30_000


@dataclass(frozen=True)
class _Found:
    plan: Plan
    score: Score
    proved: bool
    basis: str


def current(world: World, effort: Effort) -> Decision[Plan]:
    """Today's plan, from the stations table."""
    if world.current is None:
        raise InputError("The policy current needs a column named vehicles in the stations table.")
    return Decision(world.current, "given", "Today's plan, from the stations table.")


def optimal(world: World, effort: Effort) -> Decision[Plan]:
    """The best plan under the queueing model: proved by enumeration while that is quick, else by local search."""
    found = _search(world, effort)
    if not found.score.feasible:
        raise InfeasibleError(_shortfall(world, found, effort))
    return Decision(found.plan, "optimal" if found.proved else "feasible", found.basis, 0.0 if found.proved else None)


def _search(world: World, effort: Effort, share: float = 1.0) -> _Found:
    """Search with `share` of the usual work."""
    servers = IndependentServers(world)
    greedy = servers.greedy()
    widest = _widest(world)
    scorer = Scorer(world, choose_method(Deployment(world, widest if world.method == "auto" else greedy)))
    plans = count_plans(world)
    if plans * scorer.seconds(widest) > share * ENUMERATION_SECONDS:
        return _local_search(servers, greedy, effort, share)

    # A good plan first, in case the time limit cuts the enumeration short.
    descent = Descent(scorer, effort, "Searching", ENUMERATION_SECONDS, FINAL_PATIENCE)
    best = scorer(descent.improve(greedy, partial(estimated_gains, servers)))
    for done, plan in enumerate(all_plans(world)):
        if effort.spent and plan not in scorer.scores:
            basis = (
                f"The best of {len(scorer.scores):,} of the {plans:,.0f} plans when the time limit came. Not proved."
            )
            return _Found(scorer.best, scorer(scorer.best), False, basis)
        if scorer.bound(plan) < best:
            best = min(best, scorer(plan))
        effort.progress("Trying every plan", done + 1, int(plans))
    basis = (
        "The only possible plan." if plans == 1 else f"Proved best of all {plans:,.0f} possible plans, by enumeration."
    )
    return _Found(scorer.best, scorer(scorer.best), True, basis)


def _local_search(servers: IndependentServers, greedy: Plan, effort: Effort, share: float) -> _Found:
    """Screen with the approximation from several starts, then settle the last comparisons with the better method."""
    world = servers.world
    estimated_moves = cache(partial(estimated_gains, servers))
    screen = Scorer(world, "approximate", is_coarse=True)
    seconds = float(np.clip(SCREENED * screen.seconds(greedy), *SCREENING_SECONDS))
    screening = Descent(screen, effort, "Screening plans", share * seconds, SCREENING_PATIENCE)
    finalists = [screening.improve(estimated_optimum(servers, greedy, effort), estimated_moves)]
    starts = _starts(world, effort) if share == 1 else []
    finalists += [screening.improve(start, estimated_moves) for start in starts]

    def screened_moves(plan: Plan) -> Gains:
        likely = islice(screening.guide.best_first(estimated_moves(plan)), SCREENED_FOR_FINAL)
        moved = {move: screen(plan if effort.spent else apply(world, plan, move) or plan) for move in likely}
        return {
            move: screen(plan).objective - score.objective
            for move, score in moved.items()
            if score[:-1] <= screen(plan)[:-1]
        }

    method = choose_method(Deployment(world, screen.best))
    scorer = Scorer(world, method)
    if method == screen.method:
        scorer(screen.best)
    else:
        final = Descent(scorer, effort, f"Comparing the best by the {method}", share * FINAL_SECONDS, FINAL_PATIENCE)
        final.consider(screen.best)
        for plan in sorted({*finalists, *starts}, key=lambda plan: (screen(plan), plan)):
            if not final.exhausted:
                final.consider(plan)
        final.improve(scorer.best, screened_moves)
    stop = ", stopped by the time limit" if effort.spent else ""
    basis = f"The best of {len(screen.scores | scorer.scores):,} plans tried by local search{stop}. Not proved."
    return _Found(scorer.best, scorer(scorer.best), False, basis)


def _starts(world: World, effort: Effort) -> list[Plan]:
    """Today's plan and the location models' plans."""
    starts = [world.current] if world.current is not None and world.allows(world.current) else []
    if world.minutes.size <= SEED_PAIRS:
        models = [location.p_median, location.p_center]
        if world.target_minutes is not None:
            models += [location.max_cover, location.expected_cover]
        starts += [model(world, effort).plan for model in models if not effort.spent]
    return starts


def _widest(world: World) -> Plan:
    """A plan spread as evenly as can be, which is the dearest kind to evaluate."""
    counts = np.zeros(world.stations, dtype=np.int64)
    roomiest = np.argsort(-world.capacity, kind="stable")[: world.most_stations]
    for _ in range(world.vehicles):
        has_room = roomiest[counts[roomiest] < world.capacity[roomiest]]
        counts[has_room[counts[has_room].argmin()]] += 1
    return tuple(counts.tolist())


def _shortfall(world: World, found: _Found, effort: Effort) -> str:
    """Say which constraint fails, by how much, and what would meet it."""
    fleet = "1 vehicle" if world.vehicles == 1 else f"{world.vehicles} vehicles"
    opening = f"No plan of {fleet}" if found.proved else f"The search found no plan of {fleet} that"
    least = "The least possible" if found.proved else "The least found"
    score = found.score
    if np.isinf(score.overload):
        fault = "reaches every zone with calls, and calls that wait out of reach would wait for ever."
    elif score.overload:
        fault = f"can carry the load: the queue would grow without end. {least} is {score.overload:.1%} of their time."
    else:
        assert world.max_blocking is not None
        blocking = world.max_blocking + score.excess_blocking
        fault = f"meets max_blocking = {world.max_blocking:g}. {least} is a blocking of {blocking:.4g}."
    return f"{opening} {fault} {_remedy(world, effort)}"


def _remedy(world: World, effort: Effort) -> str:
    """Find a fleet that would do, by doubling the extra vehicles and then bisecting."""
    limit = world.max_stations or world.stations
    most = int(min(np.sort(world.capacity)[::-1][:limit].sum(), max(20 * world.vehicles, 100), MOST_VEHICLES))

    def suffices(vehicles: int) -> bool:
        return _search(replace(world, vehicles=vehicles, method="auto"), effort, share=0.1).score.feasible

    too_few, enough = world.vehicles, min(world.vehicles + 1, most)
    while too_few < most and not effort.spent and not suffices(enough):
        too_few, enough = enough, min(2 * enough - world.vehicles, most)
    if effort.spent:
        return "The time limit came before a fleet that would do was found."
    if too_few >= most:
        return f"No fleet of up to {most} was found that would do. Add stations or capacity, or ease the constraints."
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
    return f"{enough} vehicles would do: --set vehicles={enough}."
