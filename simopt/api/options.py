"""The options that the public functions share: their signatures, their checks, and the work done under them."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, wraps
from typing import Annotated, Any, ParamSpec, TypeVar, get_args

from pydantic import Field, create_model

from simopt.core.options import DECLARED, Options, declared_in
from simopt.core.settings import Number, Section, Whole, checked
from simopt.report.progress import progress_bar
from simopt.studies.pools import pool_for
from simopt.studies.work import Work

Arguments = ParamSpec("Arguments")
ReturnT = TypeVar("ReturnT")


def takes_options(function: Callable[Arguments, ReturnT]) -> Callable[Arguments, ReturnT]:
    """Spell out a function's `**options` in its signature, and in its docstring in place of the line `**options`."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    (group,) = get_args(rest.annotation)
    lines = []
    for name, (kind, option, default) in declared_in(group).items():
        own.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind))
        lines += [f"{name} : {inspect.formatannotation(kind)}, default {default}", f"    {option.help}"]
    spelt_out = signature.replace(parameters=own)

    @wraps(function)
    def with_options(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> ReturnT:
        if unknown := [name for name in keywords if name not in spelt_out.parameters]:
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {unknown[0]!r}")
        return function(*arguments, **keywords)

    vars(with_options)["__signature__"] = spelt_out
    with_options.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", "\n".join(lines))
    return with_options


def checked_options(given: Mapping[str, object]) -> Options:
    return Options(**dict(checked(_schema(), given, "the options")))


@cache
def _schema() -> type[Section]:
    fields: dict[str, Any] = {}
    for name, (kind, option, default) in DECLARED.items():
        plain: Any = (get_args(kind) or [kind])[0]
        if plain in (int, float):
            limits = Field(gt=option.above, ge=option.least, le=option.most)
            plain = Annotated[Whole if plain is int else Number, limits]
        fields[name] = (plain | None if default is None else plain), default
    return create_model("OptionsSchema", __base__=Section, **fields)


@contextmanager
def working(options: Options) -> Iterator[Work]:
    with pool_for(options.jobs, options.scheduler) as pool, progress_bar() as progress:
        yield Work(options, pool, progress)
