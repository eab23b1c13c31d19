"""The vehicles of a plan: who is on duty, and where the free ones are."""

from collections.abc import Iterator

import numpy as np

from simulations.ambulances.vehicles import DRIVING_BACK, FREE, OFF_SHIFT, Drive, Vehicle
from simulations.ambulances.world import Plan, World


class Fleet:
    def __init__(self, world: World, plan: Plan, types_matter: bool) -> None:
        types = world.staffing.types
        self.rostered = [
            Vehicle(number, shift, kind, types[kind].transports or not types_matter, station, station)
            for number, (shift, kind, station) in enumerate(places_in(world, plan).tolist())
        ]
        self.vehicles = list(self.rostered)  # with those that stood in for one that was still out
        self.parked: list[list[Vehicle]] = [[] for _ in range(world.stations)]  # the longest there first
        self.driving_back: dict[Vehicle, None] = {}  # in the order in which they set off
        self.responding: dict[Vehicle, None] = {}
        # The start and the end of each job in turn, and of each time on duty with its overtime.
        self.jobs: list[float] = []
        self.duties: list[float] = []

    @property
    def free(self) -> int:
        return sum(map(len, self.parked)) + len(self.driving_back)

    def free_vehicles(self) -> Iterator[Vehicle]:
        for standing in self.parked:
            yield from standing
        yield from self.driving_back

    def bound_for(self) -> list[int]:
        """The free vehicles at or heading for each station."""
        counts = list(map(len, self.parked))
        for vehicle in self.driving_back:
            counts[vehicle.station] += 1
        return counts

    def park(self, vehicle: Vehicle, station: int) -> None:
        vehicle.state, vehicle.station, vehicle.drive = FREE, station, None
        self.parked[station].append(vehicle)

    def set_off(self, vehicle: Vehicle, station: int, drive: Drive) -> None:
        vehicle.state, vehicle.station, vehicle.drive = DRIVING_BACK, station, drive
        self.driving_back[vehicle] = None

    def take(self, vehicle: Vehicle) -> None:
        """From among the free ones."""
        if vehicle.state is FREE:
            self.parked[vehicle.station].remove(vehicle)
        else:
            del self.driving_back[vehicle]

    def start_shift(self, shift: int, now: float) -> list[Vehicle]:
        """A shift starts on time, so a spare stands in for a vehicle that is still out on its last call."""
        crews = [vehicle for vehicle in self.rostered if vehicle.shift == shift]
        for at, vehicle in enumerate(crews):
            if vehicle.state is not OFF_SHIFT:
                crews[at] = vehicle = self._spare_for(vehicle)
            vehicle.is_on_duty, vehicle.on_duty_since = True, now
            self.park(vehicle, vehicle.home)
        return crews

    def _spare_for(self, vehicle: Vehicle) -> Vehicle:
        for spare in self.vehicles[len(self.rostered) :]:
            is_alike = (spare.shift, spare.type, spare.home) == (vehicle.shift, vehicle.type, vehicle.home)
            if is_alike and spare.state is OFF_SHIFT:
                return spare
        self.vehicles.append(
            Vehicle(len(self.vehicles), vehicle.shift, vehicle.type, vehicle.transports, vehicle.home, vehicle.home)
        )
        return self.vehicles[-1]

    def end_shift(self, shift: int) -> list[Vehicle]:
        """Returns those that are free to go. The others finish their calls."""
        crews = [vehicle for vehicle in self.vehicles if vehicle.shift == shift and vehicle.is_on_duty]
        for vehicle in crews:
            vehicle.is_on_duty = False
        free = [vehicle for vehicle in crews if vehicle.call is None]
        for vehicle in free:
            self.take(vehicle)
        return free

    def stand_down(self, vehicle: Vehicle, now: float) -> None:
        vehicle.state, vehicle.station, vehicle.drive = OFF_SHIFT, vehicle.home, None
        self.duties += vehicle.on_duty_since, now


def places_in(world: World, plan: Plan) -> np.ndarray:
    """The shift, the type and the station of each vehicle."""
    roster = world.roster(plan)
    return np.repeat(np.argwhere(roster), roster[roster > 0], axis=0)
