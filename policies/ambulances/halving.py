"""Find the best of many candidates with few replications: try all briefly, and the best few at length."""

from collections.abc import Callable, Sequence
from typing import TypeVar

CandidateT = TypeVar("CandidateT")

KEEPS_ONE_IN = 4


def best_of(
    candidates: Sequence[CandidateT], loss: Callable[[CandidateT, int], float], counts: Sequence[int]
) -> CandidateT:
    """`loss` is over the first so many replications, and each round has the next of the `counts`."""
    for count in counts:
        losses = [loss(candidate, count) for candidate in candidates]
        best_first = sorted(range(len(candidates)), key=losses.__getitem__)
        candidates = [candidates[at] for at in best_first[: max(len(candidates) // KEEPS_ONE_IN, 2)]]
    return candidates[0]
