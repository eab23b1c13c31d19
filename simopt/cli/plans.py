"""The commands `run`, `plan`, `validate` and `demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import simopt
from simopt.cli import options as given
from simopt.cli.options import insist, tell, with_options
from simopt.core.options import DEFAULT_FOLDER, AllOptions, PlanOptions, ReplayOptions
from simopt.errors import InputError

if TYPE_CHECKING:
    from simopt import Case, Result


@with_options
def run(
    case: given.CasePath,
    *,
    overrides: given.Overrides = None,
    policy: given.Policy = None,
    constraints: given.Constraints = None,
    as_json: given.Json = False,
    out: given.Out = Path(DEFAULT_FOLDER),
    events: given.Events = False,
    options: AllOptions,
    allow_code: given.AllowCode = False,
    strict: given.Strict = False,
) -> None:
    """Plan, replay, print the verdicts and write the report."""
    loaded, folder = given.load(case, overrides, allow_code), out or Path(DEFAULT_FOLDER)
    policy = given.policy_or_default(loaded, policy)
    result = simopt.run(loaded, policy, constraints=constraints, out=folder, events=events, **options)
    _show(result, as_json, folder)
    insist(strict, [result])


@with_options
def plan(
    case: given.CasePath,
    *,
    overrides: given.Overrides = None,
    policy: given.Policy = None,
    constraints: given.Constraints = None,
    as_json: given.Json = False,
    out: given.Out = None,
    options: PlanOptions,
    allow_code: given.AllowCode = False,
) -> None:
    """Make a plan and predict its metrics, with no verdicts."""
    loaded = _load(case, overrides, allow_code, out)
    result = simopt.plan(loaded, given.policy_or_default(loaded, policy), constraints=constraints, **options)
    if out is not None:
        result.save(out)
    _show(result, as_json, out)


@with_options
def validate(
    case: given.CasePath,
    *,
    overrides: given.Overrides = None,
    policy: given.Policy = None,
    plan: given.PlanFile = None,
    as_json: given.Json = False,
    out: given.Out = None,
    events: given.Events = False,
    options: AllOptions,
    allow_code: given.AllowCode = False,
    strict: given.Strict = False,
) -> None:
    """Replay a plan from a file, or the one that a policy makes."""
    if events and out is None:
        raise InputError("--events writes a file, so it needs --out.")
    loaded = _load(case, overrides, allow_code, out, events)
    result = simopt.validate(loaded, given.source(loaded, policy, plan), **options)
    if out is not None:
        result.save(out, events=events)
    _show(result, as_json, out)
    insist(strict, [result])


@with_options
def demo(
    *,
    as_json: given.Json = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write each example's results here.")] = Path(DEFAULT_FOLDER),
    options: ReplayOptions,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Processes. Default: one a core, up to 4.")] = None,
    strict: given.Strict = False,
) -> None:
    """Run the bundled examples, one of each problem."""
    from simopt.core.documents import FORMAT, to_json

    results = simopt.demo(out=out, jobs=jobs, **options)
    for name, result in results.items():
        _describe(result, not as_json, out / name)
    typer.echo(f"Open {out / 'index.html'} for all four.", err=as_json)
    if as_json:
        typer.echo(to_json({"format": FORMAT, "results": [result.to_dict() for result in results.values()]}))
    insist(strict, results.values())


def _load(case: Path, overrides: list[str] | None, allow_code: bool, out: Path | None, events: bool = False) -> "Case":
    from simopt.api.result import check_result_folder

    loaded = given.load(case, overrides, allow_code)
    if out is not None:
        check_result_folder(out, loaded.record, events)
    return loaded


def _show(result: "Result", as_json: bool, saved_in: Path | None) -> None:
    from simopt.core.documents import to_json

    _describe(result, not as_json, saved_in)
    if as_json:
        typer.echo(to_json(result.to_dict()))


def _describe(result: "Result", as_table: bool, saved_in: Path | None) -> None:
    from simopt.report import terminal

    tell("Warning", result.warnings)
    if as_table:
        terminal.show(result.record)
    if saved_in is not None:
        typer.echo(f"Report: {saved_in / 'report.html'}", err=not as_table)
