"""Plan emergency medical services by optimisation, and check each plan by simulation.

case = simopt.load("city/case.toml", vehicles=12)
result = simopt.validate(case, simopt.plan(case), seed=1)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from simopt.shadowing import claim_packages

claim_packages()

if TYPE_CHECKING:
    from policies.errors import InfeasibleError, InputError
    from simopt.bundled import demo, init
    from simopt.cases.loading import Case, check, load
    from simopt.fitting import Fit, fit
    from simopt.results import Result
    from simopt.studies.comparison import compare
    from simopt.studies.planning import plan
    from simopt.studies.stresses import stress
    from simopt.studies.study import Study
    from simopt.studies.sweeps import sweep
    from simopt.studies.validation import run, validate

__version__ = "0.1.0"
__all__ = [
    "Case",
    "Fit",
    "InfeasibleError",
    "InputError",
    "Result",
    "Study",
    "check",
    "compare",
    "demo",
    "fit",
    "init",
    "load",
    "plan",
    "run",
    "stress",
    "sweep",
    "validate",
]

# Imported on first use, so that `simopt --help` does not wait for SciPy.
_HOMES = {
    "policies.errors": ("InfeasibleError", "InputError"),
    "simopt.bundled": ("demo", "init"),
    "simopt.cases.loading": ("Case", "check", "load"),
    "simopt.fitting": ("Fit", "fit"),
    "simopt.results": ("Result",),
    "simopt.studies.comparison": ("compare",),
    "simopt.studies.stresses": ("stress",),
    "simopt.studies.study": ("Study",),
    "simopt.studies.sweeps": ("sweep",),
    "simopt.studies.planning": ("plan",),
    "simopt.studies.validation": ("run", "validate"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'simopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
