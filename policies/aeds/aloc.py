"""Mohri and Ishii's algorithms: ALOC and loc_s, with ALOC_g and loc_g for clusters."""

from dataclasses import dataclass, replace

import numpy as np

from policies.aeds.corridors import Floors
from simulations.aeds.world import ROUNDING, Campus, Device, Plan, World


def blocks(floors: int, devices: int) -> list[int]:
    """loc_s: cut the building into even blocks of floors, the taller ones lowest, and take the middle of each."""
    size, taller = divmod(floors, devices)
    return [block * size + min(block, taller) + (size + (block < taller) - 1) // 2 for block in range(devices)]


@dataclass
class _Unit:
    """One building with its devices, or several that share one at an entrance. The furthest from the hub is first."""

    campus: Campus
    members: list[int]
    devices: int = 1

    def __post_init__(self) -> None:
        self.worst = self._worst()

    @property
    def has_room(self) -> bool:
        return len(self.members) > 1 or self.devices < self.campus.buildings[self.members[0]].floors

    @property
    def usage(self) -> float:
        return sum(self.campus.buildings[place].usage for place in self.members)

    def placed(self) -> list[Device]:
        first = self.members[0]
        floors = [0] if len(self.members) > 1 else blocks(self.campus.buildings[first].floors, self.devices)
        return [Device(first, floor) for floor in floors]

    def with_one_more(self) -> list["_Unit"]:
        """loc_g: the furthest building leaves its cluster, with a device of its own."""
        if len(self.members) > 1:
            return [_Unit(self.campus, self.members[:1]), _Unit(self.campus, self.members[1:])]
        return [_Unit(self.campus, self.members, self.devices + 1)]

    def _worst(self) -> float:
        buildings = tuple(replace(self.campus.buildings[place], usage=1) for place in self.members)
        alone = Campus(buildings, (tuple(range(len(buildings))),))
        return float(Floors(alone, tuple(device._replace(place=0) for device in self.placed())).worst().max())


def aloc(world: World, campus: Campus) -> Plan:
    """It takes no notice of devices that are to be kept."""
    first = first_allocation(campus, world.placeable)
    units: list[_Unit] = []
    for group, count in zip(campus.groups, first, strict=True):
        units += _cluster(campus, group, count)
    units = _improve(units, world.placeable - sum(first))
    return tuple(sorted(device for unit in units for device in unit.placed()))


def first_allocation(campus: Campus, devices: int) -> list[int]:
    """Steps 1 and 2: each group's share by usage, rounded down, and never less than one."""
    shares = campus.usage
    usage = np.array([shares[list(group)].sum() for group in campus.groups])
    counts = np.floor(devices * usage + ROUNDING)
    if not counts.all():
        # As in the paper's table 2, what is left of the usage is not scaled back to 1.
        counts = 1 + np.floor((devices - len(usage)) * (usage - usage.min()) + ROUNDING)
    room = [sum(campus.buildings[place].floors for place in group) for group in campus.groups]
    return np.minimum(counts, room).astype(int).tolist()


def _cluster(campus: Campus, group: tuple[int, ...], devices: int) -> list[_Unit]:
    def reach(place: int) -> float:
        building = campus.buildings[place]
        return building.hub_distance + (building.floors - 1) * building.floor_height + building.corridor

    members, apart = sorted(group, key=lambda place: -reach(place)), min(devices, len(group)) - 1
    units = [*(_Unit(campus, [place]) for place in members[:apart]), _Unit(campus, members[apart:])]
    return _improve(units, devices - len(units))


def _improve(units: list[_Unit], spare: int) -> list[_Unit]:
    """Step 3: one more for each unit with the worst distance. If there are too few, the busiest come first."""
    while spare:
        worst = max(unit.worst for unit in units if unit.has_room)
        tied = [number for number, unit in enumerate(units) if unit.has_room and unit.worst >= worst - ROUNDING]
        chosen = set(sorted(tied, key=lambda number: -units[number].usage)[:spare])
        units = [
            new for number, unit in enumerate(units) for new in (unit.with_one_more() if number in chosen else [unit])
        ]
        spare -= len(chosen)
    return units
