"""How to get a report's figures again: the command as it was typed, or the calls in Python."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pprint import pformat
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simopt.cases.loading import Case
    from simopt.studies.options import Options

_typed: ContextVar[str | None] = ContextVar("typed", default=None)


@contextmanager
def as_typed(arguments: Sequence[str]) -> Iterator[None]:
    token = _typed.set(shlex.join(["simopt", *arguments]))
    try:
        yield
    finally:
        _typed.reset(token)


def instructions(case: "Case", function: str, arguments: Mapping[str, Any], options: "Options") -> tuple[str, str]:
    """Where to run it, and what."""
    if command := _typed.get():
        return "In the folder where it was run:", command
    keys = _plain(case._source.keys)
    given = options.model_dump(include={"seed", "replications", "tolerance", "time_limit"}, exclude_defaults=True)
    call = ", ".join(["case", *(f"{name}={_plain(value)!r}" for name, value in {**arguments, **given}.items())])
    load = pformat(keys, width=90, sort_dicts=False, compact=True).replace("\n", "\n" + " " * 19)
    code = f"import simopt\n\ncase = simopt.load({load})\nresult = simopt.{function}({call})"
    return "In Python, from the case's folder" + ", with your own objects in place of each ..." * (
        "..." in code
    ) + ":", code


class _Own:
    def __repr__(self) -> str:
        return "..."


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if hasattr(value, "__fspath__"):
        return str(value)
    return value if isinstance(value, str | int | float | None) else _Own()
