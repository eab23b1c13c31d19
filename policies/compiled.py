"""Numba, for the few inner loops that a profile showed to need it."""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize
from numba.core.types import unliteral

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

    def _index_key(self, signature: object, codegen: object) -> tuple[object, ...]:
        """Machine code holds that of the functions that it calls, and Numba looks only at the caller's own file."""
        return *super()._index_key(signature, codegen), _digest_of_copies(Path(inspect.getfile(self._py_func)).parent)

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


@cache
def _digest_of_copies(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("compiled_*.py")))).hexdigest()


def compiled(function: FunctionT, **options: bool) -> FunctionT:
    """Compile on first use, and keep the machine code on disk if any folder can take it."""
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)  # noqa: SLF001 (what cache=True does, which takes no other class)
    return cast(FunctionT, dispatcher)


def borrowing(function: FunctionT) -> FunctionT:
    """For a function that makes no array, and so need not count the references to those that it is given."""
    return compiled(function, _nrt=False)


def inner(function: FunctionT, is_small: bool = False) -> FunctionT:
    """As `borrowing`, for one that only compiled code calls. These settings more than halve its compiling."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "forceinline": is_small}
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    # Numba would compile it again for each constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template(tuple(map(unliteral, kinds)), named)
    return cast(FunctionT, dispatcher)


def small(function: FunctionT) -> FunctionT:
    """As `inner`, and copied into its callers, since a call would copy each record that it is given."""
    return inner(function, is_small=True)
