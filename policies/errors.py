"""The ways in which a request can fail through no fault of the program."""


class InputError(ValueError):
    """The case, plan or options are wrong. `faults` has one message for each thing to mend."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class InfeasibleError(Exception):
    """No plan meets the constraints. The message names the constraint, and what would meet it."""


class OverloadError(InfeasibleError):
    """A given plan cannot carry its demand, and so is past any limit on its service."""
