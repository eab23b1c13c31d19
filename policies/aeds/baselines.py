"""Rules of thumb to compare `optimal` with. Each first sees to it that every place reaches a device."""

from collections import defaultdict

import numpy as np

from policies.aeds.aloc import blocks
from policies.aeds.distances import metres_in
from policies.aeds.spots import one_on_each
from simulations.aeds.world import Campus, Device, Layout, Plan, World


def first_lobbies(campus: Campus, kept: Plan) -> Plan:
    """The fewest devices that reach every building: those kept, and one in the busiest lobby of each group in need."""
    equipped, lobbies = {device.place for device in kept}, {device.place for device in kept if device.floor == 0}
    needy = [group for group in campus.groups if not (equipped.issuperset(group) or lobbies.intersection(group))]
    return (*kept, *(Device(max(group, key=lambda place: campus.buildings[place].usage)) for group in needy))


def lobbies(world: World, campus: Campus) -> Plan:
    """One device on each ground floor, the busiest building first. Any others are left over."""
    busiest = map(Device, np.argsort(-campus.usage, kind="stable").tolist())
    return tuple(sorted(list(dict.fromkeys([*first_lobbies(campus, world.kept), *busiest]))[: world.devices]))


def busiest_buildings(world: World, campus: Campus) -> Plan:
    """Each device goes to the building that is furthest below its share, and each building spreads its own evenly."""
    first = first_lobbies(campus, world.kept)
    room, quotas = np.array([building.floors for building in campus.buildings]), world.placeable * campus.usage
    counts = np.bincount([device.place for device in first], minlength=len(room))
    for _ in range(world.placeable - len(first)):
        counts[np.where(counts < room, quotas - counts, -np.inf).argmax()] += 1
    # A lobby device may move upstairs only if no neighbour depends on it.
    depended_on = {place for group in campus.groups if not counts[list(group)].all() for place in group}
    held = defaultdict(list)
    for device in first:
        if device in world.kept or device.place in depended_on:
            held[device.place].append(device.floor)
    plan = []
    for place in np.flatnonzero(counts).tolist():
        floors = blocks(room.item(place), counts.item(place))
        # Those that are on a wanted floor already go first, so that no other takes their place.
        for floor in sorted(held[place], key=lambda floor: floor not in floors):
            floors.pop(int(np.abs(np.subtract(floors, floor)).argmin()))
        plan += [Device(place, floor) for floor in floors + held[place]]
    return tuple(sorted(plan))


def busiest_points(world: World, layout: Layout) -> Plan:
    """Each point in turn, the busiest first, gets its nearest spot; and then, while devices last, its next nearest."""
    plan = dict.fromkeys(one_on_each(world, layout))
    for spots in np.argsort(metres_in(layout)[:, np.argsort(-layout.usage, kind="stable")], axis=0, kind="stable"):
        if len(plan) >= world.placeable:
            break
        plan |= dict.fromkeys(map(Device, spots.tolist()))
    return tuple(sorted(list(plan)[: world.placeable]))
