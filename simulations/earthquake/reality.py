"""The assumptions that an earthquake replay can drop. The defaults are the world that the model assumes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from simulations.arrays import Floats
from simulations.earthquake.hazard import Hazard
from simulations.earthquake.world import Routing, Scenario, World
from simulations.survival import CARA_STEPS

RoutingRule = Callable[[Scenario, tuple[int, ...]], Routing]
"""From the damage as it stands and the teams at each hospital, to who goes where."""

# Our own curve: through the middle of each of Cara's steps, and from no deaths to all.
_MIDDLES = [0, *(minute - 5 for minute in CARA_STEPS.minutes), CARA_STEPS.horizon]
_SMOOTH = PchipInterpolator(np.divide(_MIDDLES, CARA_STEPS.horizon), 1 - np.array([1, *CARA_STEPS.chances, 0]))


@dataclass(frozen=True, eq=False)
class Reality:
    reroute: RoutingRule | None = None  # the model's own, for damage or injured that it was not asked about
    averaged: bool = False  # over the scenarios, whatever the objective
    dispatch: RoutingRule | None = None
    fresh_earthquakes: Hazard | None = None
    retrofit_failure: float = 0.0
    injured_scale: float = 1.0
    injured_cv: float = 0.0
    travel_scale: float = 1.0
    travel_cv: float = 0.0
    smooth_cara: bool = False
    rescue_minutes: float = 0.0
    muster_minutes: float = 0.0
    vehicles: int | None = None
    treatment_minutes: float = 0.0
    bays: int | None = None

    @property
    def has_random_drives(self) -> bool:
        return bool(self.travel_cv or self.rescue_minutes or self.vehicles)

    @property
    def has_random_damage(self) -> bool:
        return bool(self.fresh_earthquakes or self.retrofit_failure or self.injured_cv)

    def death_chance(self, world: World, minutes: Floats) -> Floats:
        straight = world.death_chance(minutes)
        return _SMOOTH(straight) if self.smooth_cara else straight


AS_MODELLED = Reality()
