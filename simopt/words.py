"""Phrases for messages and reports."""

import difflib
from collections.abc import Iterable, Sequence
from typing import SupportsInt


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    known = list(known)
    nearest = difflib.get_close_matches(word, known, n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Choose from {listing(known, most=20, last='or')}."


def listing(names: Sequence[str], most: int = 5, last: str = "and") -> str:
    """Quote a few names, and count the rest."""
    return joined([f'"{name}"' for name in names], most, last)


def joined(phrases: Sequence[str], most: int = 8, last: str = "and") -> str:
    shown = [*phrases[:most], *[f"{len(phrases) - most:,} more"] * (len(phrases) > most)]
    return "".join(shown) if len(shown) < 2 else f"{', '.join(shown[:-1])} {last} {shown[-1]}"


def shifts(noun: str, names: Sequence[str], before: Sequence[float] | None, after: Sequence[float]) -> str:
    """Which places gain and which lose, the largest changes first. With nothing before, what each place has."""
    pairs = zip(names, before or [0] * len(after), after, strict=True)
    changed = sorted(
        (each for each in pairs if abs(each[2] - each[1]) > 1e-6), key=lambda each: -abs(each[2] - each[1])
    )
    if before is None:
        return f"{noun.capitalize()} at {joined([f'{name} ({new:.4g})' for name, _, new in changed])}." * bool(changed)
    more, fewer = (
        [f"{name} ({old:.4g}\u00a0→\u00a0{new:.4g})" for name, old, new in changed if (new > old) == up]
        for up in (True, False)
    )
    gains, losses = f"More {noun} at {joined(more, 6)}.", f"Fewer {f'{noun} ' * (not more)}at {joined(fewer, 6)}."
    return f"{gains * bool(more)} {losses * bool(fewer)}".strip()


def counted(count: SupportsInt, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{int(count):,} {noun}s"
