"""simopt beside a bare SimPy loop, Ciw and spopt, and its compiled replay beside its own."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import ciw
import numpy as np
import pulp
import simpy
from cities import write_city
from measure import REAL_DATA, ROOT, Row
from spopt.locate import MCLP, PCenter, PMedian

import simopt
from policies.ambulances import location
from policies.ambulances.screen import QuickReplay
from policies.decisions import Effort
from simulations.ambulances.reality import AS_MODELLED
from simulations.ambulances.replay import replay, run_length
from simulations.ambulances.world import World
from simulations.streams import Streams

VEHICLES, ROUNDS, SPOPT_SECONDS = 20, 5, 120


def quickest(*runs: Callable[[], object], rounds: int = ROUNDS) -> list[float]:
    """The least seconds of each. They take turns, so that a busy spell of the machine slows them alike."""

    def seconds(run: Callable[[], object]) -> float:
        started = time.perf_counter()
        run()
        return time.perf_counter() - started

    return np.min([[seconds(run) for run in runs] for _ in range(rounds)], axis=0).tolist()


def bare_loop(calls: int, rate: float, minutes: float) -> None:
    """The loss queue and nothing else, with its random numbers drawn beforehand."""
    env, rng, busy = simpy.Environment(), np.random.default_rng(0), 0

    def serve(duration):
        nonlocal busy
        yield env.timeout(duration)
        busy -= 1

    def arrive():
        nonlocal busy
        for gap, duration in zip(*rng.exponential([[1 / rate], [minutes]], (2, calls)).tolist(), strict=True):
            yield env.timeout(gap)
            if busy < VEHICLES:
                busy += 1
                env.process(serve(duration))

    env.process(arrive())
    env.run()


def in_ciw(calls: int, rate: float, minutes: float) -> None:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate)],
        service_distributions=[ciw.dists.Exponential(1 / minutes)],
        number_of_servers=[VEHICLES],
        queue_capacities=[0],
    )
    ciw.Simulation(network).simulate_until_max_customers(calls, method="Arrive")


def replays(folder: Path) -> Iterator[Row]:
    case = simopt.load(write_city(folder / "twenty", 1_000, 40, VEHICLES))
    world, plan = case.record.problem.world, simopt.plan(case, "p_median").record.decision.plan
    calls = sum(run_length(world, plan, AS_MODELLED))
    queue = calls, world.calls.sum(), world.service_minutes + 7
    ours, bare, theirs = quickest(
        partial(replay, world, plan, Streams(0, 0)), partial(bare_loop, *queue), partial(in_ciw, *queue)
    )
    for name, seconds, aim in (("a bare SimPy loop", bare, 0.5), (f"Ciw {ciw.__version__}", theirs, 2)):
        measured = f"{seconds / ours:.2f} ({calls / ours:,.0f} against {calls / seconds:,.0f})"
        yield Row(
            f"Calls a second on 20 vehicles, as a multiple of {name}", f"≥ {aim}", measured, seconds / ours >= aim
        )
    yield screening("the same 20 vehicles", world, plan, None)
    if REAL_DATA.is_dir():
        problem = simopt.load(REAL_DATA / "auckland").record.problem
        yield screening("Auckland's `[reality]`", problem.world, problem.world.current, problem.assumptions.all_dropped)
        turning = replace(problem.reality, redispatch=True)
        yield screening("Auckland with `redispatch`", problem.world, problem.world.current, turning, None)
    problem = simopt.load(ROOT / "examples" / "ambulances-service").record.problem
    yield screening("the example service", problem.world, problem.world.current, problem.reality, None)


def screening(name: str, world: World, plan: tuple[int, ...], reality, aim: int | None = 30) -> Row:
    """What one more plan costs. The search draws its calls once, for all plans."""
    quick = QuickReplay(world, reality or AS_MODELLED)
    calls, streams = quick.warm_up + quick.counted, Streams(0, 0)
    fast, slow = quickest(
        partial(quick.answers, plan, streams), partial(replay, world, plan, streams, reality, quick.counted)
    )
    measured = f"{slow / fast:.0f} ({calls / fast:,.0f} calls a second)"
    return Row(
        f"The compiled replay's speed as a multiple of SimPy's, on {name}",
        f"≥ {aim}" if aim else "",
        measured,
        aim and slow / fast >= aim,
    )


def location_models(folder: Path) -> Iterator[Row]:
    cases = {"2,050 zones and 16 sites": simopt.load(write_city(folder / "tenfold", 2_050, 16, 4), target_minutes=5)}
    cases["650 zones and 51 sites"] = simopt.load(write_city(folder / "wider", 650, 51, 12), target_minutes=5)
    if REAL_DATA.is_dir():
        cases = {"San Francisco": simopt.load(REAL_DATA / "san-francisco"), **cases}
    for name, case in cases.items():
        for model in ("p_median", "max_cover", "p_center"):
            yield against_spopt(name, model, case.record.problem.world)


def against_spopt(name: str, model: str, world: World) -> Row:
    """Both build the model from a matrix, and have HiGHS prove its optimum through PuLP."""
    minutes, calls, found = world.minutes.T, 1e4 * world.calls / world.calls.sum(), {}
    build, cost = {
        "p_median": (partial(PMedian.from_cost_matrix, minutes, calls), lambda trips: calls @ trips),
        "max_cover": (
            partial(MCLP.from_cost_matrix, minutes, calls, world.target_minutes),
            lambda trips: calls @ (trips > world.target_minutes),
        ),
        "p_center": (partial(PCenter.from_cost_matrix, minutes), np.max),
    }[model]

    def ours() -> None:
        found["ours"] = np.array(getattr(location, model)(world, Effort()).plan) > 0

    def theirs() -> None:
        solver = pulp.HiGHS(msg=False, gapRel=0, timeLimit=SPOPT_SECONDS)
        solved = build(p_facilities=world.vehicles).solve(solver, results=False)
        found["theirs"] = np.array([site.value() > 0.5 for site in solved.fac_vars])

    own, other = quickest(ours, theirs, rounds=3 if minutes.size < 10_000 or model == "max_cover" else 1)
    excess = np.subtract(*(cost(minutes[:, chosen].min(axis=1)) for chosen in (found["ours"], found["theirs"])))
    answer = "same optimum" if abs(excess) < 1e-6 else "a better plan" if excess < 0 else "a worse plan"
    measured = f"{other / own:.1f} ({own:.2f} s against {other:.2f} s), {answer}"
    measured += "; spopt was stopped" * (other >= SPOPT_SECONDS)
    return Row(f"`{model}` on {name}: speed as a multiple of spopt's", "≥ 1", measured, other >= own and excess < 1e-6)
