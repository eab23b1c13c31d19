"""Numba, for the few inner loops that a profile showed to need it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def compiled(function: FunctionT, inline: str = "never") -> FunctionT:
    """Compile on first use, and keep the machine code on disk if any folder can take it."""
    try:
        return cast(FunctionT, numba.njit(cache=True, inline=inline, error_model="numpy")(function))
    except RuntimeError:
        return cast(FunctionT, numba.njit(inline=inline, error_model="numpy")(function))


def inlined(function: FunctionT) -> FunctionT:
    """For a small function in a hot loop, where a call would count the references to each array that it is given."""
    return compiled(function, "always")
