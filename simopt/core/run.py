"""What a problem's replay is given for one replication."""

import numpy as np

from simulations.events import Event, EventLog
from simulations.streams import Streams


class Run:
    """One replication's random numbers and its event log. simopt makes one, and gives it to a problem's replay.

    Examples
    --------
    >>> def replicate(run):
    ...     gaps = run.random("arrivals").exponential(5, size=1000)
    ...     for number, minute in enumerate(gaps.cumsum()):
    ...         run.record(minute, f"patient {number}", "arrived", place="reception")
    ...     return {"gap_minutes": gaps}
    """

    def __init__(self, streams: Streams, log: EventLog | None = None) -> None:
        self.streams, self.log = streams, log
        self._generators: dict[str, np.random.Generator] = {}

    def random(self, name: str) -> np.random.Generator:
        """The stream of one source of randomness.

        Give each source its own, and draw for each event and not for each decision. Two plans then meet the same
        events.

        Parameters
        ----------
        name : str
            Such as "arrivals". The same name gives the same generator again, wherever it has got to.

        Returns
        -------
        numpy.random.Generator
            It depends on the seed, the replication and the name alone.
        """
        if name not in self._generators:
            self._generators[name] = self.streams.named(name)
        return self._generators[name]

    def record(self, minute: float, entity: object, event: str, place: object = None, resource: object = None) -> None:
        """Add a row to the log that `Result.events` gives. It does nothing while nobody has asked for the log.

        Parameters
        ----------
        minute : float
            When it happened.
        entity, event : str
            To whom, and what.
        place, resource : str, optional
            Where, and with whom or what.
        """
        if self.log is not None:
            where, server = (None if each is None else str(each) for each in (place, resource))
            self.log.append(Event(float(minute), str(entity), str(event), where, server))
