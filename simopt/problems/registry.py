"""The built-in problems, and what a case's key `problem` names."""

from pathlib import Path

from simopt.core.full_problem import ProblemKind
from simopt.core.settings import shown
from simopt.core.user_code import UserFunction, is_user_code
from simopt.errors import InputError
from simopt.problems.aeds.case import AEDS
from simopt.problems.ambulances.case import AMBULANCES
from simopt.problems.earthquake.case import EARTHQUAKE
from simopt.problems.own.reading import OwnKind
from simopt.problems.physicians.case import PHYSICIANS
from simopt.words import suggestion

BUILT_IN = AMBULANCES, EARTHQUAKE, PHYSICIANS, AEDS
PROBLEMS: dict[str, ProblemKind] = {kind.name: kind for kind in BUILT_IN}
EXAMPLES = {kind.name: kind.example for kind in BUILT_IN}


def find_kind(problem: object, folder: Path, where: str) -> ProblemKind:
    if problem is None:
        raise InputError(f"{where}: the key problem is missing. {suggestion('', PROBLEMS)}")
    if callable(problem) or (isinstance(problem, str) and is_user_code(problem)):
        return OwnKind.checked(UserFunction(problem, folder, noun="problem"))
    if not isinstance(problem, str) or problem not in PROBLEMS:
        hint = suggestion(str(problem), PROBLEMS)
        own = 'One of your own is "file.py:NAME", or in Python the class itself.'
        raise InputError(f"{where}, problem: {shown(problem)} is not a known problem. {hint} {own}")
    return PROBLEMS[problem]
