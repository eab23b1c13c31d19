"""The command line: parse, call the Python API, print. Heavy libraries are imported late, to keep `--help` quick."""

import io
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import simopt
from policies.errors import InfeasibleError, InputError
from simopt.outputs import DEFAULT_FOLDER, check_folder

if TYPE_CHECKING:
    from simopt import Case, Result

BAD_INPUT, INFEASIBLE, NOT_CONFIRMED = 2, 3, 4
# `check` lists every fault. Other commands show this many.
FAULTS_SHOWN = 10

app = typer.Typer(
    help="Plan emergency medical services by optimisation, and check each plan by simulation.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="A TOML file, or a folder that holds case.toml.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the case. Repeats.")
]
POLICY_HELP = "optimal, current, or one of the problem's baselines, such as p_median."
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
    case: CasePath,
    overrides: Overrides = None,
    policy: Policy = "optimal",
    as_json: Json = False,
    out: Out = Path(DEFAULT_FOLDER),
    seed: Seed = 0,
    replications: Replications = None,
    tolerance: Tolerance = 0.02,
    time_limit: TimeLimit = None,
    strict: Strict = False,
) -> None:
    """Plan, replay, print the verdicts and write the report."""
    from simopt.studies.options import options
    from simopt.studies.planning import find_policy
    from simopt.studies.validation import validated

    chosen = options(seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit)
    loaded = _load(case, overrides, out)
    result = validated(loaded, find_policy(loaded, policy), chosen, with_attribution=True)
    _deliver(result, as_json, out)
    _insist(strict, [result])


@app.command()
def plan(
    case: CasePath,
    overrides: Overrides = None,
    policy: Policy = "optimal",
    as_json: Json = False,
    out: Out = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
) -> None:
    """Make a plan and predict its metrics, with no simulation."""
    _deliver(simopt.plan(_load(case, overrides, out), policy, seed=seed, time_limit=time_limit), as_json, out)


@app.command()
def validate(
    case: CasePath,
    overrides: Overrides = None,
    policy: Annotated[str | None, typer.Option(metavar="NAME", help=f"{POLICY_HELP} Default: optimal.")] = None,
    plan: Annotated[Path | None, typer.Option(metavar="FILE", help="A plan: JSON, or a plan.csv.")] = None,
    as_json: Json = False,
    out: Out = None,
    seed: Seed = 0,
    replications: Replications = None,
    tolerance: Tolerance = 0.02,
    time_limit: TimeLimit = None,
    strict: Strict = False,
) -> None:
    """Replay a plan from a file, or the one that a policy makes."""
    from simopt.studies.planning import find_policy

    if policy is not None and plan is not None:
        raise InputError("Give --plan or --policy, not both.")
    loaded = _load(case, overrides, out)
    source = plan or find_policy(loaded, "optimal" if policy is None else policy)
    result = simopt.validate(
        loaded, source, seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit
    )
    _deliver(result, as_json, out)
    _insist(strict, [result])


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
            help="The log's own header for time, zone, call, dispatched, on_scene, available or priority. Repeats.",
        ),
    ] = None,
    urgent: Annotated[
        list[str] | None, typer.Option(metavar="PRIORITY", help="A priority that is urgent. Repeats.")
    ] = None,
    dates: Annotated[str | None, typer.Option(metavar="ORDER", help="dmy or mdy, where dates could be either.")] = None,
    as_json: Json = False,
) -> None:
    """Turn a log of calls into the start of an ambulance case, and test the model's assumptions on it."""
    from simopt.results import to_json

    for text in (text for text in column or () if "=" not in text):
        raise InputError(f'--column {text}: write it as NAME=HEADER, such as time="Received at".')
    columns = {name.strip(): header for name, _, header in (text.partition("=") for text in column or ())}
    found = simopt.fit(log, out=out, columns=columns, urgent=urgent or (), dates=dates)  # type: ignore[arg-type]
    _tell("Warning", found.warnings)
    typer.echo(to_json(found.to_dict()) if as_json else repr(found))
    if out is not None:
        typer.echo(f"Wrote {out / 'case.toml'}, zones.csv and calls.csv.", err=as_json)


@app.command()
def check(case: CasePath, overrides: Overrides = None, as_json: Json = False) -> None:
    """Read a case and list every fault in it."""
    from simopt.cases.plans import FORMAT
    from simopt.results import to_json

    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    code = 0
    try:
        loaded = _load(case, overrides)
        warnings = loaded.warnings
    except InputError as error:
        faults, code = error.faults, BAD_INPUT
    except InfeasibleError as error:
        faults, code = (str(error),), INFEASIBLE
    _tell("Warning", warnings)
    _tell("Error", faults)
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
    as_json: Json = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write each example's results here.")] = Path(DEFAULT_FOLDER),
    seed: Seed = 0,
    replications: Replications = None,
    tolerance: Tolerance = 0.02,
    time_limit: TimeLimit = None,
    strict: Strict = False,
) -> None:
    """Run the bundled examples, one of each problem."""
    from simopt.cases.plans import FORMAT
    from simopt.results import to_json

    results = simopt.demo(out=out, seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit)
    for name, result in results.items():
        _show(result, not as_json, out / name)
    if as_json:
        typer.echo(to_json({"format": FORMAT, "results": [result.to_dict() for result in results.values()]}))
    _insist(strict, results.values())


def _load(case: Path, overrides: list[str] | None, out: Path | None = None) -> "Case":
    from simopt.cases.settings import parse_override
    from simopt.results import result_files

    loaded = simopt.load(case, **dict(parse_override(text) for text in overrides or ()))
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

    _tell("Warning", result.warnings)
    if as_table:
        terminal.show(result)
    if saved_in is not None:
        typer.echo(f"Report: {saved_in / 'report.html'}", err=not as_table)


def _insist(strict: bool, results: Iterable["Result"]) -> None:
    if strict and not all(result.confirmed for result in results):
        _tell("Error", ["not every prediction was confirmed, and --strict asks for that."])
        raise typer.Exit(NOT_CONFIRMED)


def _tell(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        typer.echo(f"{kind}: {message}", err=True)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name in Japanese must not crash a console that cannot show it.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="simopt")
    except InputError as error:
        _tell("Error", error.faults[:FAULTS_SHOWN])
        if len(error.faults) > FAULTS_SHOWN:
            _tell(
                "Error",
                [f"and {len(error.faults) - FAULTS_SHOWN:,} more. `simopt check` lists all of a case's faults."],
            )
        sys.exit(BAD_INPUT)
    except InfeasibleError as error:
        _tell("Error", [str(error)])
        sys.exit(INFEASIBLE)
