"""Gather everything that is wrong with a case, so that the user can mend it in one go."""

import difflib
from collections.abc import Iterable, Sequence
from typing import SupportsInt

from policies.errors import InputError


class Faults:
    def __init__(self) -> None:
        self.messages: list[str] = []
        self.warnings: list[str] = []

    def add(self, message: str) -> None:
        self.messages.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def stop_if_any(self) -> None:
        if self.messages:
            raise InputError(*dict.fromkeys(self.messages))


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    known = list(known)
    nearest = difflib.get_close_matches(word, known, n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Choose from {listing(known, most=20, last='or')}."


def listing(names: Sequence[str], most: int = 5, last: str = "and") -> str:
    """Quote a few names, and count the rest."""
    quoted = [f'"{name}"' for name in names[:most]]
    if len(names) > most:
        quoted.append(f"{len(names) - most:,} more")
    return "".join(quoted) if len(quoted) < 2 else f"{', '.join(quoted[:-1])} {last} {quoted[-1]}"


def counted(count: SupportsInt, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{int(count):,} {noun}s"
