"""Numba, for the few inner loops that a profile showed to need it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def compiled(function: FunctionT) -> FunctionT:
    """Compile on first use, and keep the machine code on disk if any folder can take it."""
    try:
        return cast(FunctionT, numba.njit(cache=True)(function))
    except RuntimeError:
        return cast(FunctionT, numba.njit(function))
