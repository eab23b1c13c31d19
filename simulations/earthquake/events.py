"""The parts of an earthquake's event log that its response does not write itself."""

from collections import Counter

import numpy as np

from simulations.arrays import Floats
from simulations.earthquake.response import Response
from simulations.earthquake.world import Scenario
from simulations.events import Event, EventLog, Name, Ref

# Fewer people than this are what is left of a solver's rounding.
NOBODY = 1e-9


def add_outcomes(log: EventLog, response: Response, scenario: Scenario, draws: Floats) -> None:
    """The closed roads, the injured whom the routing leaves where they are, and who dies.

    A patient's fate is drawn when treatment starts. The untreated die where Cara's curve ends.
    """
    log += [Event(0.0, Ref("road", road), "closed") for road in scenario.roads[scenario.capacity == 0].tolist()]
    left = scenario.injured - response.taken
    for number, zone in enumerate(np.flatnonzero(left > NOBODY).tolist(), start=len(response.patients)):
        for event in ("injured", "untreated"):
            log.append(Event(0.0, Ref("patient", number), event, Ref("zone", zone), people=left.item(zone)))
    hopeless = response.world.cara_minutes[1]
    untreated = [event for event in log if event.event == "untreated"]
    log += [event._replace(minute=max(event.minute, hopeless), event="died") for event in untreated]
    chances = response.reality.death_chance(response.world, np.array([minute for _, minute in response.treated]))
    for (patient, minute), chance in zip(response.treated, chances, strict=True):
        fate = "died" if draws[patient.number] < chance else "survived"
        log.append(Event(minute, patient.entity, fate, people=patient.weight))


def numbered_after(log: EventLog, seen: Counter[str]) -> EventLog:
    """One earthquake's log, with its patients and teams numbered on from those `seen`, to which they are added."""
    before = dict(seen)

    def renumbered(name: Name) -> Name:
        if not isinstance(name, Ref) or name.kind not in ("patient", "team"):
            return name
        number = before.get(name.kind, 0) + name.number
        seen[name.kind] = max(seen[name.kind], number + 1)
        return Ref(name.kind, number)

    return [
        event._replace(entity=renumbered(event.entity), resource=event.resource and renumbered(event.resource))
        for event in log
    ]
