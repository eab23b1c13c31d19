"""A fleet's run as an event log."""

import math

from simulations.ambulances.reality import Reality
from simulations.ambulances.vehicles import Call, Vehicle
from simulations.ambulances.world import World
from simulations.events import Event, EventLog, Ref


class Recorder:
    """Keeps the events of the calls after the warm-up, and of the vehicles from the first of those calls on."""

    def __init__(self, world: World, reality: Reality, warm_up: int) -> None:
        self.warm_up, self.since = warm_up, math.inf
        self.has_priorities, self.staffing = reality.priorities is not None, world.staffing
        self.log: EventLog = []

    def of_call(
        self, minute: float, call: Call, event: str, place: Ref | None = None, vehicle: Vehicle | None = None
    ) -> None:
        """By default the place is the call's zone."""
        if call.number >= self.warm_up:
            self.since = min(self.since, minute)
            entity, priority = Ref("call", call.number - self.warm_up), Ref("priority", call.priority)
            row = Event(
                minute,
                entity,
                event,
                place or Ref("zone", call.zone),
                priority=priority if self.has_priorities else None,
            )
            self.log.append(self._with(row, vehicle) if vehicle else row)

    def of_vehicle(self, minute: float, vehicle: Vehicle, event: str) -> None:
        if minute >= self.since:
            self.log.append(
                self._with(Event(minute, Ref("vehicle", vehicle.number), event, station_of(vehicle)), vehicle)
            )

    def _with(self, row: Event, vehicle: Vehicle) -> Event:
        return row._replace(
            resource=Ref("vehicle", vehicle.number),
            type=Ref("type", vehicle.type) if self.staffing.given_types else None,
            shift=Ref("shift", vehicle.shift) if self.staffing.given_shifts else None,
        )


def station_of(vehicle: Vehicle) -> Ref:
    return Ref("station", vehicle.station)
