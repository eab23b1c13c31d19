"""Numba, for the few inner loops that a profile showed to need it."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


class _Checksummed(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged machine code would crash the process, with no exception to catch."""

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.summed"

    def reduce(self, compilation: object) -> tuple[bytes, bytes]:
        data = serialize.dumps(super().reduce(compilation))
        return hashlib.sha256(data).digest(), data

    def rebuild(self, context: object, payload: tuple[bytes, bytes]) -> object:
        checksum, data = payload
        return super().rebuild(context, pickle.loads(data)) if hashlib.sha256(data).digest() == checksum else None


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so no fault in it may stop a run. A damaged pickle can raise any exception."""

    _impl_class = _Checksummed

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:
            # Saving reads the index too, so a damaged one would never be replaced.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compilation: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, compilation)


def compiled(function: FunctionT, inline: str = "never") -> FunctionT:
    """Compile on first use, and keep the machine code on disk if any folder can take it."""
    dispatcher = numba.njit(inline=inline, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)  # noqa: SLF001 (what cache=True does, which takes no other class)
    return cast(FunctionT, dispatcher)


def inlined(function: FunctionT) -> FunctionT:
    """For a small function in a hot loop, where a call would count the references to each array that it is given."""
    return compiled(function, "always")
