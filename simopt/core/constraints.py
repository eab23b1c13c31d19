"""Turn a user's function of PuLP expressions into constraints that every optimiser can take."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import pulp

from policies.constraints import SLACK, Constraints
from simopt.core.full_problem import Shape
from simopt.core.settings import shown
from simopt.core.user_code import UserFunction
from simopt.errors import InfeasibleError, InputError
from simopt.files.limits import MOST_CELLS, check_limit
from simopt.files.tables import LARGEST
from simopt.words import suggestion

WANTED = 'a list of linear constraints on x, such as [x["vehicles"]["North"] >= 1]'
# PuLP 4 knows a variable by its number alone, and would take one of the user's own for ours. So ours are numbered
# after this many that are never used.
DECOYS = 1_000


class _Part(dict[Hashable, object]):
    """A part of x, which says what it has when it is asked for something else."""

    def __init__(self, called: str, entries: Mapping[Hashable, object]) -> None:
        super().__init__(entries)
        self.called = called

    def __missing__(self, key: Hashable) -> object:
        if not self:
            hint = "It is empty."
        elif all(isinstance(each, int) for each in self):
            hint = f"It has the numbers {next(iter(self))} to {next(reversed(self))}."
        else:
            hint = suggestion(str(key), map(str, self))
        raise LookupError(f"{self.called} has no {shown(key)}. {hint}")


def constraints_of(function: UserFunction, shape: Shape) -> tuple[Constraints, int]:
    """The constraints that the function returns when it is given a plan of this shape, and how many they are."""
    model = pulp.LpProblem("constraints", pulp.LpMinimize)
    for number in range(DECOYS):
        model.add_variable(f"decoy{number}")
    variables = {at: model.add_variable(f"simopt_x{at}") for at in _places(shape)}
    places = {variable.name: at for at, variable in variables.items()}
    with _no_truth_values(next(iter(variables.values()), model.add_variable("probe"))):
        rows = _listed(function, function(_expressions(shape, variables, "x")))
    check_limit(f"Your function {function.name}", len(rows) * len(places), "terms", MOST_CELLS, "Give fewer.")

    matrix = np.zeros((len(rows), len(places)))
    least, most = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    for number, row in enumerate(rows):
        which = f"Constraint {number + 1} of your function {function.name}"
        if getattr(row, "sense", None) is None:
            raise InputError(f"{which} is {_kind_of(row)}, and should compare expressions of x by <=, >= or ==.")
        try:
            for variable, weight in row.items():
                matrix[number, places[variable.name]] = weight
        except (KeyError, ValueError):  # PuLP 4 raises the second if the variable's model is gone.
            raise InputError(f"{which} has a variable of your own. It can have only those of x.") from None
        if not (np.abs(np.append(matrix[number], row.constant)) <= LARGEST).all():
            raise InputError(f"{which} has a number that is missing, infinite or over {LARGEST:g}.")
        # The solver's tolerance is absolute, and would let anything through a constraint of tiny weights.
        scale = min(np.abs(matrix[number]).max(initial=0), 1) or 1
        matrix[number] /= scale
        if row.sense != pulp.LpConstraintLE:
            least[number] = -row.constant / scale
        if row.sense != pulp.LpConstraintGE:
            most[number] = -row.constant / scale
        if not matrix[number].any() and not least[number] - SLACK <= 0 <= most[number] + SLACK:
            raise InfeasibleError(f"{which} has no entry of x in it, and is never met.")
    used = matrix.any(axis=1)
    return Constraints(matrix[used], least[used], most[used]), len(rows)


@contextmanager
def _no_truth_values(variable: pulp.LpVariable) -> Iterator[None]:
    """To PuLP every constraint is true, so Python would silently drop half of `2 <= x <= 3`, or of `a and b`."""
    kind = type(variable >= 0)
    usual = kind.__bool__

    def refuse(expression: pulp.LpConstraint) -> bool:
        if getattr(expression, "sense", None) is None:
            return bool(usual(expression))
        raise TypeError(
            "a constraint is neither true nor false, so it cannot be chained as in 2 <= a <= 3, or used with and, or, "
            "if, min or max. List each by itself, as in [a >= 2, a <= 3]."
        )

    kind.__bool__ = refuse
    try:
        yield
    finally:
        kind.__bool__ = usual


def _listed(function: UserFunction, returned: object) -> list[pulp.LpConstraint]:
    if getattr(returned, "sense", None) is not None:
        return [returned]
    if not isinstance(returned, Iterable) or isinstance(returned, str | Mapping | pulp.LpAffineExpression):
        raise InputError(f"Your function {function.name} returned {_kind_of(returned)}, and should return {WANTED}.")
    # A generator runs the user's code only now.
    with function.guarded():
        return list(returned)


def _kind_of(value: object) -> str:
    """PuLP would show our own names for its variables."""
    if isinstance(value, pulp.LpAffineExpression | pulp.LpVariable):
        return "a bare expression"
    return f"a {type(value).__name__}" if isinstance(value, list | tuple | dict) else f"{value!r:.60}"


def _places(shape: Shape) -> Iterator[int]:
    for entry in shape.values():
        yield from _places(entry) if isinstance(entry, Mapping) else [entry]


def _expressions(shape: Shape, variables: Mapping[int, pulp.LpVariable], called: str) -> _Part:
    entries: dict[Hashable, object] = {}
    for key, entry in shape.items():
        if isinstance(entry, int):
            entries[key] = variables[entry]
        else:
            entries[key] = _expressions(entry, variables, f"{called}[{shown(key)}]")
    return _Part(called, entries)
