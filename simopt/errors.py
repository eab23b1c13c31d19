"""The ways in which a request can fail through no fault of the program."""


class InputError(ValueError):
    """The case, the plan or the options are wrong. Exit code 2 stands for it.

    Parameters
    ----------
    *faults : str
        One message for each thing to mend. They are kept as the attribute `faults`.
    advice : str
        What to do about it, which is added to the last.

    Examples
    --------
    >>> try:
    ...     simopt.load(simopt.init("ambulances-grid", "grid"), vehicles=2.5)
    ... except simopt.InputError as error:
    ...     print(error.faults)
    ('case.toml with its overrides, vehicles: 2.5 should be a whole number.',)
    """

    def __init__(self, *faults: str, advice: str = "") -> None:
        self.cause = " ".join(map(str, faults))
        self.faults = (*faults[:-1], f"{faults[-1]} {advice}") if advice else faults
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class InfeasibleError(Exception):
    """No plan meets the constraints. Exit code 3 stands for it.

    Parameters
    ----------
    cause : str
        Which constraint fails.
    advice : str
        What would meet it.

    Examples
    --------
    >>> try:
    ...     simopt.plan(simopt.load(simopt.init("aeds-campus", "campus"), devices=3))
    ... except simopt.InfeasibleError as error:
    ...     print(error)
    No plan of 3 devices reaches every building. That takes ...
    """

    def __init__(self, cause: str = "", advice: str = "") -> None:
        self.cause = cause
        super().__init__(f"{cause} {advice}" if advice else cause)


class OverloadError(InfeasibleError):
    """A given plan cannot carry its demand, and so is past any limit on its service."""


class ClusterWarning(UserWarning):
    """The cluster may not give the figures that this machine would."""
