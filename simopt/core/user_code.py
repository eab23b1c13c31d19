"""A user's own policy, rule, constraints or problem, given as an object or as `file.py:NAME`."""

import contextlib
import hashlib
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import simpy

from simopt.errors import InputError
from simopt.files.text import read_text
from simopt.words import suggestion

REFERENCE = re.compile(r"(.+\.py):(\w+)")
NOT_THE_USERS = (f"{Path(__file__).parents[1]}{os.sep}", contextlib.__file__, str(Path(simpy.__file__).parent))


class UserFunction:
    """A function or a class. Whatever goes wrong inside it is reported as the user's, with its line."""

    def __init__(self, given: str | Callable[..., Any], folder: Path = Path(), noun: str = "function") -> None:
        self.given, self.noun, self.path, self.source = given, noun, "", ""
        if isinstance(given, str):
            file, self.name = given.rsplit(":", 1)
            # The source goes with it, so a worker on another machine needs no copy of the file.
            self.path, self.source = str((folder / file).absolute()), read_text(folder / file, file)
        else:
            self.name = getattr(given, "__name__", type(given).__name__)
        self.function  # noqa: B018 (a fault in the file should show now)

    @cached_property
    def function(self) -> Callable[..., Any]:
        if not isinstance(self.given, str):
            return self.given
        module = ModuleType(f"simopt_user_{self.digest}")
        module.__file__ = self.path
        sys.modules[module.__name__] = module
        # Last on the path, so that the file can import those beside it and they hide nothing.
        if (folder := str(Path(self.path).parent)) not in sys.path:
            sys.path.append(folder)
        # Objects of the file's classes can then go to a worker too.
        cloudpickle.register_pickle_by_value(module)
        with self.guarded():
            exec(compile(self.source, self.path, "exec"), module.__dict__)
        known = [name for name, value in vars(module).items() if callable(value)]
        if self.name not in known:
            own = [name for name in known if getattr(vars(module)[name], "__module__", None) == module.__name__]
            hint = suggestion(self.name, own) if own else ""
            raise InputError(f'{self.given}: the file has no {self.noun} "{self.name}". {hint}'.strip())
        return getattr(module, self.name)

    @property
    def digest(self) -> str:
        """Tells one from another. A Python object is known only while it lives."""
        text = f"{self.name}\n{self.source}" if self.source else f"{self.name} {id(self.given)} {id(self)}"
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def __call__(self, *arguments: object) -> Any:
        function = self.function
        with self.guarded():
            return function(*arguments)

    def __str__(self) -> str:
        return f"{self.name} {self.digest}"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "function"}

    def guarded(self, may_raise: tuple[type[Exception], ...] = ()) -> AbstractContextManager[None]:
        return users_code(f"Your {self.noun} {self.name}", may_raise)

    def returned_wrongly(self, value: object, wanted: str) -> InputError:
        return InputError(f"Your {self.noun} {self.name} returned {value!r:.60}, and should return {wanted}.")


@contextmanager
def users_code(subject: str, may_raise: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Turns any other exception into an `InputError` that names the user's own line."""
    try:
        # What it prints must not spoil the JSON on standard output.
        with redirect_stdout(sys.stderr):
            yield
    except may_raise:
        raise
    except (Exception, SystemExit) as error:
        # SimPy raises a copy of a process's exception, and the original has the line.
        is_copy = type(error.__cause__) is type(error)
        raise InputError(
            f"{subject} failed{_line(error.__cause__ if is_copy else None) or _line(error)}: "
            f"{type(error).__name__}: {error}"
        ) from error


def _line(error: BaseException | None) -> str:
    """The last that ran in the first file that is the user's."""
    frames = traceback.extract_tb(error.__traceback__) if error else []
    files = [each.filename for each in frames if not each.filename.startswith(NOT_THE_USERS)]
    own = [each for each in frames if files and each.filename == files[0]]
    return f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""


def is_user_code(value: object) -> bool:
    return callable(value) or (isinstance(value, str) and REFERENCE.fullmatch(value) is not None)


def refuse_code(where: str, reference: object) -> InputError:
    return InputError(
        f'{where}: "{reference}" is code, and opening a case runs none. If you trust it, add --allow-code, or '
        "allow_code=True in Python."
    )
