"""The arguments and options that commands share, and what they all do with them."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import simopt
from policies.errors import InputError

if TYPE_CHECKING:
    from simopt import Case, Result, Study
    from simopt.studies.planning import PlanSource

BAD_INPUT, INFEASIBLE, NOT_CONFIRMED = 2, 3, 4

CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="A TOML file, or a folder that holds case.toml.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the case. Repeats.")
]
POLICY_HELP = "optimal, current, one of the problem's baselines, or your own as file.py:function."
Policy = Annotated[str, typer.Option(metavar="NAME", help=POLICY_HELP)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the report, the result and the tables here.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same numbers.")]
Replications = Annotated[
    int | None, typer.Option(metavar="N", help="A fixed number. Without it, replay until the verdicts are settled.")
]
Tolerance = Annotated[float, typer.Option(metavar="X", help="The relative error that still confirms a prediction.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Seconds for the optimiser.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit 4 unless every prediction is confirmed.")]
PolicyOrPlan = Annotated[str | None, typer.Option(metavar="NAME", help=f"{POLICY_HELP} Default: optimal.")]
PlanFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A plan: JSON, or a plan.csv.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Local processes to use.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers to use.")]
AllowCode = Annotated[bool, typer.Option("--allow-code", help="Run the file.py:function rules that the case names.")]


def load(case: Path, overrides: list[str] | None, allow_code: bool) -> "Case":
    from simopt.cases.settings import parse_override

    keys = dict(parse_override(text) for text in overrides or ())
    if "allow_code" in keys:
        raise InputError("allow_code is not a key of a case. Use --allow-code.")
    return simopt.load(case, allow_code=allow_code, **keys)


def source(case: "Case", policy: str | None, plan: Path | None) -> "PlanSource":
    from simopt.studies.planning import find_policy

    if policy is not None and plan is not None:
        raise InputError("Give --plan or --policy, not both.")
    return plan or find_policy(case, "optimal" if policy is None else policy)


def insist(strict: bool, results: Iterable["Result | Study"]) -> None:
    if strict and not all(result.confirmed for result in results):
        tell("Error", ["not every prediction was confirmed, and --strict asks for that."])
        raise typer.Exit(NOT_CONFIRMED)


def tell(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        typer.echo(f"{kind}: {message}", err=True)
