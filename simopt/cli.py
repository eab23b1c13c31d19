"""The command line: parse, call the Python API, print. Heavy libraries are imported late, to keep `--help` quick."""

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import simopt
from policies.errors import InfeasibleError, InputError
from simopt import cli_options as given
from simopt import cli_studies
from simopt.cli_options import BAD_INPUT, INFEASIBLE, insist, tell
from simopt.outputs import DEFAULT_FOLDER, check_folder
from simopt.report.rerun import as_typed

if TYPE_CHECKING:
    from simopt import Case, Result

# `check` lists every fault. Other commands show this many.
FAULTS_SHOWN = 10

app = typer.Typer(
    help="Plan emergency medical services by optimisation, and check each plan by simulation.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"simopt {simopt.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def run(
    case: given.CasePath,
    overrides: given.Overrides = None,
    policy: given.Policy = "optimal",
    as_json: given.Json = False,
    out: given.Out = Path(DEFAULT_FOLDER),
    seed: given.Seed = 0,
    replications: given.Replications = None,
    tolerance: given.Tolerance = 0.02,
    time_limit: given.TimeLimit = None,
    jobs: given.Jobs = 1,
    scheduler: given.Scheduler = None,
    allow_code: given.AllowCode = False,
    strict: given.Strict = False,
) -> None:
    """Plan, replay, print the verdicts and write the report."""
    from simopt.studies.options import options
    from simopt.studies.planning import find_policy
    from simopt.studies.validation import validated

    chosen = options(
        seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit, jobs=jobs, scheduler=scheduler
    )
    loaded = _load(case, overrides, allow_code, out)
    result = validated(loaded, find_policy(loaded, policy), chosen, is_run=True)
    _deliver(result, as_json, out)
    insist(strict, [result])


@app.command()
def plan(
    case: given.CasePath,
    overrides: given.Overrides = None,
    policy: given.Policy = "optimal",
    as_json: given.Json = False,
    out: given.Out = None,
    seed: given.Seed = 0,
    time_limit: given.TimeLimit = None,
    allow_code: given.AllowCode = False,
) -> None:
    """Make a plan and predict its metrics, with no simulation."""
    _deliver(
        simopt.plan(_load(case, overrides, allow_code, out), policy, seed=seed, time_limit=time_limit), as_json, out
    )


@app.command()
def validate(
    case: given.CasePath,
    overrides: given.Overrides = None,
    policy: given.PolicyOrPlan = None,
    plan: given.PlanFile = None,
    as_json: given.Json = False,
    out: given.Out = None,
    seed: given.Seed = 0,
    replications: given.Replications = None,
    tolerance: given.Tolerance = 0.02,
    time_limit: given.TimeLimit = None,
    jobs: given.Jobs = 1,
    scheduler: given.Scheduler = None,
    allow_code: given.AllowCode = False,
    strict: given.Strict = False,
) -> None:
    """Replay a plan from a file, or the one that a policy makes."""
    loaded = _load(case, overrides, allow_code, out)
    source = given.source(loaded, policy, plan)
    result = simopt.validate(
        loaded,
        source,
        seed=seed,
        replications=replications,
        tolerance=tolerance,
        time_limit=time_limit,
        jobs=jobs,
        scheduler=scheduler,
    )
    _deliver(result, as_json, out)
    insist(strict, [result])


for _study in (cli_studies.compare, cli_studies.stress, cli_studies.sweep):
    app.command()(_study)


@app.command()
def fit(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A table with a row for each vehicle sent to a call.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the zones, the keys and a tidy log here.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=HEADER",
            help="Its own header for time, zone, date, call, dispatched, on_scene, available or priority. Repeats.",
        ),
    ] = None,
    urgent: Annotated[
        list[str] | None, typer.Option(metavar="PRIORITY", help="A priority that is urgent. Repeats.")
    ] = None,
    dates: Annotated[
        str | None, typer.Option(metavar="ORDER", help="dmy, mdy or ymd, where dates are unclear.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp932 or cp1252.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="seconds, minutes, hours or days, for times that are numbers.")
    ] = None,
    as_json: given.Json = False,
) -> None:
    """Turn a log of calls into the start of an ambulance case, and test the model's assumptions on it."""
    from simopt.results import to_json

    for text in column or ():
        if "=" not in text:
            raise InputError(f'--column {text}: write it as NAME=HEADER, such as time="Received at".')
    columns = {name.strip(): header for name, _, header in (text.partition("=") for text in column or ())}
    found = simopt.fit(
        log,
        out=out,
        columns=columns,
        urgent=urgent or (),
        dates=dates,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        time_unit=time_unit,
    )
    tell("Warning", found.warnings)
    typer.echo(to_json(found.to_dict()) if as_json else repr(found))
    if out is not None:
        typer.echo(f"Wrote {out / 'case.toml'}, zones.csv and calls.csv.", err=as_json)


@app.command()
def check(
    case: given.CasePath,
    overrides: given.Overrides = None,
    as_json: given.Json = False,
    allow_code: given.AllowCode = False,
) -> None:
    """Read a case and list every fault in it."""
    from simopt.cases.plans import FORMAT
    from simopt.results import to_json

    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    code = 0
    try:
        loaded = _load(case, overrides, allow_code)
        warnings = loaded.warnings
    except InputError as error:
        faults, code = error.faults, BAD_INPUT
    except InfeasibleError as error:
        faults, code = (str(error),), INFEASIBLE
    tell("Warning", warnings)
    tell("Error", faults)
    if as_json:
        typer.echo(to_json({"format": FORMAT, "faults": faults, "warnings": warnings}))
    elif not faults:
        typer.echo(f"{loaded.name}: {loaded.summary}. No faults.")
    raise typer.Exit(code)


@app.command()
def init(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help="Such as ambulances-town or ambulances-grid.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to copy it.")],
) -> None:
    """Copy a bundled example to start from."""
    typer.echo(f"Wrote {simopt.init(example, folder)} and its tables. Next: simopt run {folder}")


@app.command()
def demo(
    as_json: given.Json = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write each example's results here.")] = Path(DEFAULT_FOLDER),
    seed: given.Seed = 0,
    replications: given.Replications = None,
    tolerance: given.Tolerance = 0.02,
    time_limit: given.TimeLimit = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Processes. Default: one a core, up to 4.")] = None,
    scheduler: given.Scheduler = None,
    strict: given.Strict = False,
) -> None:
    """Run the bundled examples, one of each problem."""
    from simopt.cases.plans import FORMAT
    from simopt.results import to_json

    results = simopt.demo(
        out=out,
        seed=seed,
        replications=replications,
        tolerance=tolerance,
        time_limit=time_limit,
        jobs=jobs,
        scheduler=scheduler,
    )
    for name, result in results.items():
        _show(result, not as_json, out / name)
    typer.echo(f"Open {out / 'index.html'} for all four.", err=as_json)
    if as_json:
        typer.echo(to_json({"format": FORMAT, "results": [result.to_dict() for result in results.values()]}))
    insist(strict, results.values())


def _load(case: Path, overrides: list[str] | None, allow_code: bool, out: Path | None = None) -> "Case":
    from simopt.results import result_files

    loaded = given.load(case, overrides, allow_code)
    if out is not None:
        check_folder(out, result_files(loaded))
    return loaded


def _deliver(result: "Result", as_json: bool, out: Path | None) -> None:
    from simopt.results import to_json

    if out is not None:
        result.save(out)
    _show(result, not as_json, out)
    if as_json:
        typer.echo(to_json(result.to_dict()))


def _show(result: "Result", as_table: bool, saved_in: Path | None) -> None:
    from simopt.report import terminal

    tell("Warning", result.warnings)
    if as_table:
        terminal.show(result)
    if saved_in is not None:
        typer.echo(f"Report: {saved_in / 'report.html'}", err=not as_table)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name in Japanese must not crash a console that cannot show it.
        sys.stdout.reconfigure(errors="replace")
    try:
        with as_typed(sys.argv[1:]):
            app(prog_name="simopt")
    except InputError as error:
        tell("Error", error.faults[:FAULTS_SHOWN])
        if len(error.faults) > FAULTS_SHOWN:
            tell(
                "Error",
                [f"and {len(error.faults) - FAULTS_SHOWN:,} more. `simopt check` lists all of a case's faults."],
            )
        sys.exit(BAD_INPUT)
    except InfeasibleError as error:
        tell("Error", [str(error)])
        sys.exit(INFEASIBLE)
