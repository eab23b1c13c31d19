"""The commands `fit`, `check` and `init`."""

import textwrap
import tomllib
from pathlib import Path
from typing import Annotated

import typer

import simopt
from simopt.cli import options as given
from simopt.cli.options import BAD_INPUT, INFEASIBLE, tell
from simopt.errors import InfeasibleError, InputError

WIDTH = 100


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
    time_zone: Annotated[
        str | None, typer.Option(metavar="NAME", help="The service's own, such as Europe/London.")
    ] = None,
    as_json: given.Json = False,
) -> None:
    """Turn a log of calls into the start of an ambulance case, and test the model's assumptions on it."""
    from simopt.core.documents import to_json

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
        time_zone=time_zone,
    )
    tell("Warning", found.warnings)
    typer.echo(to_json(found.to_dict()) if as_json else repr(found))
    if out is not None:
        typer.echo(f"Wrote {out / 'case.toml'}, zones.csv and calls.csv.", err=as_json)


def check(
    case: given.CasePath,
    overrides: given.Overrides = None,
    as_json: given.Json = False,
    allow_code: given.AllowCode = False,
) -> None:
    """Read a case, list every fault in it, and say what was understood."""
    from simopt.core.documents import FORMAT, to_json

    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    understood: dict[str, str] = {}
    code = 0
    try:
        loaded = given.load(case, overrides, allow_code)
        warnings, understood = loaded.warnings, loaded.understood
    except InputError as error:
        faults, code = error.faults, BAD_INPUT
    except InfeasibleError as error:
        faults, code = (str(error),), INFEASIBLE
    tell("Warning", warnings)
    tell("Error", faults)
    if as_json:
        typer.echo(to_json({"format": FORMAT, "faults": faults, "warnings": warnings, "understood": understood}))
    elif not faults:
        typer.echo(f"{loaded.name}: {loaded.summary}. No faults.")
        for topic, line in understood.items():
            typer.echo(textwrap.fill(line, WIDTH, initial_indent=f"  {topic:<10}", subsequent_indent=" " * 12))
    raise typer.Exit(code)


def init(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help="Such as ambulances-town or ambulances-grid.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to copy it.")],
) -> None:
    """Copy a bundled example to start from."""
    from simopt.core.user_code import is_user_code

    case = simopt.init(example, folder)
    flag = " --allow-code" if is_user_code(tomllib.loads(case.read_text(encoding="utf-8"))["problem"]) else ""
    typer.echo(f"Wrote {case} and its tables. Next: simopt run {folder}{flag}")
