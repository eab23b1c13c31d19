"""Everything public says what it takes and returns, and has an example that runs."""

import doctest
import inspect
import re
from typing import get_type_hints

import pytest

import simopt
from simopt.core.options import AllOptions, Options


def members(kind):
    found = {name: member for name, member in vars(kind).items() if not name.startswith("_")}
    return {f"{kind.__name__}.{name}": member for name, member in found.items() if name != "record"}


TOP = {name: getattr(simopt, name) for name in simopt.__all__}
MEMBERS = {name: member for kind in TOP.values() if inspect.isclass(kind) for name, member in members(kind).items()}
DOCUMENTED = TOP | {name: each for name, each in MEMBERS.items() if callable(each) or hasattr(each, "__get__")}
WITH_EXAMPLES = [name for name, each in DOCUMENTED.items() if name in TOP or ">>>" in (each.__doc__ or "")]


@pytest.mark.parametrize("name", DOCUMENTED)
def test_it_has_its_parameters_and_what_it_returns(name):
    offered = DOCUMENTED[name]
    text = inspect.cleandoc(offered.__doc__ or "")
    assert text
    if inspect.isfunction(offered):
        signature = inspect.signature(offered)
        described = {
            word for line in re.findall(r"^([\w*, ]+?)(?: : .*)?$", text, re.M) for word in re.findall(r"\w+", line)
        }
        assert set(signature.parameters) - {"self"} <= described
        assert signature.return_annotation is None or "\nReturns\n" in text


@pytest.mark.solver
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "demo")) for name in WITH_EXAMPLES]
)
def test_its_example_runs(name):
    example = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__, {"simopt": simopt}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted and not failed


def test_the_options_that_type_checkers_see_are_those_declared():
    assert get_type_hints(AllOptions) == get_type_hints(Options)
