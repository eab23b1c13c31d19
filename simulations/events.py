"""The event log: what happened in one replication, a row at a time. A replay keeps one only when it is asked to."""

from typing import NamedTuple


class Ref(NamedTuple):
    """A thing by its kind and its number from 0, such as ("zone", 3). `simopt` puts the user's id in its place."""

    kind: str
    number: int


Name = Ref | str


class Event(NamedTuple):
    minute: float
    entity: Name
    event: str
    place: Name | None = None
    resource: Name | None = None
    scenario: Name | None = None
    people: float | None = None  # where an entity is a party, or a part of a person
    metres: float | None = None
    priority: Name | None = None
    type: Name | None = None  # of the vehicle
    shift: Name | None = None


EventLog = list[Event]
"""Each entity's events are in the order in which they happened, unless their minutes say otherwise."""


def number_of(name: Name | None) -> int:
    assert isinstance(name, Ref)
    return name.number
