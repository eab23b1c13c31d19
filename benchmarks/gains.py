"""What the policy `search` gains over `optimal`, on random events that neither was chosen on."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from measure import REAL_DATA, ROOT, Row, interval, measure
from regions import write_region

import simopt
from simopt.core.run import Run
from simopt.studies.intervals import by_replication
from simulations.earthquake.world import Plan
from simulations.streams import Streams

EXAMPLES = (
    "ambulances-town",
    "ambulances-grid",
    "earthquake-coast",
    "earthquake-fault",
    "physicians-uplands",
    "aeds-campus",
    "aeds-two-stairs",
)
# Enough to show a small gain. Otherwise `run` chooses.
REPLICATIONS = {"physicians-uplands": 1_500, "aeds-two-stairs": 40}
REALITY = {"rescue_minutes": 15, "muster_minutes": 20, "vehicles": 80, "treatment_minutes": 6, "bays": 8}
REALITY["retrofit_failure"] = 0.1
# About a minute on one core.
PLAIN_PLANS, PLAIN_REPLICATIONS = 120, 8


def of_examples(_: Path) -> Iterator[Row]:
    return (_gain(ROOT / "examples" / name) for name in EXAMPLES)


def of_cities(_: Path) -> Iterator[Row]:
    return (_gain(REAL_DATA / name) for name in ("auckland", "alameda") if REAL_DATA.is_dir())


def _gain(case: Path) -> Row:
    more = [f"--replications={REPLICATIONS[case.name]}"] if case.name in REPLICATIONS else []
    run = measure("run", case, "--policy=search", *more)
    measured = "no gain: it keeps `optimal`'s plan"
    if gain := run.result.get("over_optimal"):
        scale, unit = (100, " in %") if gain["metric"] == "survival" else (1, "")
        change = interval({key: scale * gain[key] for key in ("mean", "low", "high")}, "+")
        measured = f"`{gain['metric']}`{unit} {scale * gain['optimal']:.2f} to {scale * gain['plan']:.2f}: {change}"
    return Row(f"`run {case.name} --policy=search`: against `optimal`", "", measured)


def against_plain_search(folder: Path) -> Iterator[Row]:
    for seed in (1, 2, 3):
        case = simopt.load(write_region(folder / str(seed), 14, 3, narrow=0.2, seed=seed), reality=REALITY)
        ours = simopt.plan(case, "search")
        study = simopt.compare(case, [ours, _plain_search(case), "optimal"], replications=100).to_dict()
        plain, by_model = (each for each in study["differences"] if each["metric"] == "death_risk")
        deaths = study["results"][0]["metrics"]["death_risk"]["realistic"]["mean"]
        measured = f"{interval(plain, '+')} on {deaths:.1f}; `optimal` {interval(by_model, '+')}"
        yield Row(
            f"Invented region {seed}: a plain local search's deaths less `search`'s",
            "≥ 0",
            measured,
            plain["high"] >= 0,
        )


def _plain_search(case: simopt.Case) -> dict[str, object]:
    """From `optimal`, take any move that helps on the same few SimPy replications, until so many plans are tried."""
    problem = case.record.problem
    world, known = problem.world, {}

    def deaths(plan: Plan) -> float:
        if plan not in known:
            replicate = problem.replayer(plan, problem.predict(plan).orders, problem.reality)
            runs = [replicate(Run(Streams(1, number))) for number in range(PLAIN_REPLICATIONS)]
            known[plan] = by_replication([run.tallies["death_risk"] for run in runs]).mean()
        return known[plan]

    def neighbours(plan: Plan) -> Iterator[Plan]:
        for origin, destination in itertools.permutations(range(len(plan.teams)), 2):
            teams = [count - (at == origin) + (at == destination) for at, count in enumerate(plan.teams)]
            if min(teams) >= 0:
                yield Plan(plan.retrofits, tuple(teams))
        for dropped, added in itertools.product([None, *plan.retrofits], [None, *range(len(world.costs))]):
            if world.affords(retrofits := frozenset({*plan.retrofits, added} - {dropped, None})):
                yield Plan(retrofits, plan.teams)

    best = better = simopt.plan(case, "optimal").record.decision.plan
    while better:
        best = better
        allowed = itertools.takewhile(lambda _: len(known) < PLAIN_PLANS, neighbours(best))
        better = next((plan for plan in allowed if deaths(plan) < deaths(best)), None)
    return dict(problem.write_plan(best))
