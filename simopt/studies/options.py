"""The options of a study, checked the same way from the command line and from Python."""

from typing import Annotated

from pydantic import Field

from simopt.cases.settings import Amount, Positive, Section, Whole, checked


class Options(Section):
    seed: Annotated[Whole, Field(ge=0)] = 0
    # An interval needs two.
    replications: Annotated[Whole, Field(ge=2, le=1_000_000)] | None = None
    tolerance: Amount = 0.02
    time_limit: Positive | None = None
    jobs: Annotated[Whole, Field(ge=1, le=256)] = 1
    scheduler: str | None = None

    @property
    def identity(self) -> list[float | None]:
        """Those that can change a number."""
        return [self.seed, self.replications, self.tolerance, self.time_limit]


def options(**given: object) -> Options:
    return checked(Options, given, "the options")
