"""A user's own policy or rule, given as a function or as `file.py:function`."""

import hashlib
import re
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from policies.errors import InputError
from simopt.cases.files.text import read_text
from simopt.words import suggestion

REFERENCE = re.compile(r"(.+\.py):(\w+)")


class UserFunction:
    """Whatever goes wrong inside it is reported as the user's, with its line."""

    def __init__(self, given: str | Callable[..., Any], folder: Path = Path()) -> None:
        self.given, self.path, self.source = given, "", ""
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
        self._guarded(lambda: exec(compile(self.source, self.path, "exec"), module.__dict__))
        known = [name for name, value in vars(module).items() if callable(value)]
        if self.name not in known:
            hint = suggestion(self.name, known) if known else ""
            raise InputError(f'{self.given}: the file has no function "{self.name}". {hint}'.strip())
        return getattr(module, self.name)

    @property
    def digest(self) -> str:
        """Tells one from another. A Python object is known only while it lives."""
        text = f"{self.name}\n{self.source}" if self.source else f"{self.name} {id(self.given)} {id(self)}"
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def __call__(self, *arguments: object) -> Any:
        return self._guarded(lambda: self.function(*arguments))

    def __str__(self) -> str:
        return f"{self.name} {self.digest}"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "function"}

    def returned_wrongly(self, value: object, wanted: str) -> InputError:
        return InputError(f"Your function {self.name} returned {value!r:.60}, and should return {wanted}.")

    def _guarded(self, call: Callable[[], Any]) -> Any:
        try:
            # What it prints must not spoil the JSON on standard output.
            with redirect_stdout(sys.stderr):
                return call()
        except (Exception, SystemExit) as error:
            frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename != __file__]
            own = [each for each in frames if each.filename == frames[0].filename]
            where = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
            raise InputError(f"Your function {self.name} failed{where}: {type(error).__name__}: {error}") from error


def is_user_code(value: object) -> bool:
    return callable(value) or (isinstance(value, str) and REFERENCE.fullmatch(value) is not None)
