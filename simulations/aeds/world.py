"""The data of an AED case, and the type of its plans. Distances are metres."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from simulations.arrays import Floats, Ints
from simulations.distances import Metric
from simulations.network import Network
from simulations.survival import VALENZUELA, ShockSurvival

Objective = Literal["worst", "mean", "survival", "cover"]
GUIDELINE_MINUTES = 5.0
# So that 0.1 + 0.2 is within 0.3.
ROUNDING = 1e-9


class Device(NamedTuple):
    """In a building, on a floor counted from 0, so many metres from the stairs; or just at a spot."""

    place: int
    floor: int = 0
    position: float = 0.0


Plan = tuple[Device, ...]
"""In order, and with no two on one floor or spot."""


@dataclass(frozen=True)
class Building:
    """Each floor is a corridor with the stairs at one end."""

    floors: int
    floor_height: float
    corridor: float
    usage: float
    hub_distance: float = 0.0


@dataclass(frozen=True, eq=False)
class Campus:
    """A device on a ground floor also serves the other buildings of its group, by way of their hub."""

    buildings: tuple[Building, ...]
    groups: tuple[tuple[int, ...], ...]  # each cluster, and each building that is in none
    anywhere: bool = False

    @property
    def room(self) -> int:
        return sum(building.floors for building in self.buildings)

    @property
    def usage(self) -> Floats:
        usage = np.array([building.usage for building in self.buildings])
        return usage / usage.sum()


@dataclass(frozen=True, eq=False)
class Walkways:
    network: Network  # with metres for its minutes, and every walkway two-way
    spots: Ints  # nodes
    points: Ints


@dataclass(frozen=True, eq=False)
class OpenGround:
    """A walk is `detour` times the straight line."""

    metric: Metric
    detour: float
    spots: Floats  # coordinates
    points: Floats


@dataclass(frozen=True, eq=False)
class Layout:
    """Any other shape: points where arrests happen, and spots where a device can hang."""

    ground: Walkways | OpenGround
    usage: Floats  # by point; it sums to 1

    @property
    def room(self) -> int:
        return len(self.ground.spots)


@dataclass(frozen=True)
class Rescue:
    """How long each step takes, from the collapse."""

    walk_speed: float = 120.0
    recognition_minutes: float = 1.0
    aed_minutes: float = 1.25  # from switching it on to the shock
    cpr_minutes: float = 1.0  # when CPR starts, unless the shock comes first
    survival: ShockSurvival = VALENZUELA


@dataclass(frozen=True, eq=False)
class World:
    shape: Campus | Layout
    devices: int
    rescue: Rescue = Rescue()
    objective: Objective = "worst"
    cover_metres: float | None = None
    installed: Plan = ()
    keep_installed: bool = False

    @property
    def kept(self) -> Plan:
        return self.installed if self.keep_installed else ()

    @property
    def placeable(self) -> int:
        return min(self.devices, self.shape.room)
