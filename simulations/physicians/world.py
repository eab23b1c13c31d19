"""The data of a physician case, the type of its plans, and the routes between its towns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from simulations.arrays import Bools, Floats, Ints
from simulations.network import Network
from simulations.survival import CARA_STEPS, StepSurvival

Plan = tuple[float, ...]
"""The number of physicians in each town."""

# Fractions of physicians come from a solver, so they keep their limits only to within this, relatively.
TOLERANCE = 1e-6

Objective = Literal["mean", "population", "min"]
RouteFinder = Literal["shortest_first", "min_cost_flow"]


@dataclass(frozen=True, eq=False)
class Roads:
    """Nodes are numbered in the order of their ids, so that the order of a table's rows cannot break a tie."""

    network: Network
    towns: Ints  # nodes


@dataclass(frozen=True, eq=False)
class World:
    population: Floats  # by town
    travel: Roads | Floats  # or else minutes as [from, to], with one route for each pair
    physicians: float
    least: Floats  # by town
    most: Floats
    alpha: float = 0.5
    survival: StepSurvival = CARA_STEPS
    route_finder: RouteFinder = "shortest_first"
    whole: bool = True
    objective: Objective = "mean"
    min_accessibility: float = 0.0
    min_physicians_per_person: float = 0.0
    max_moves: float | None = None
    current: Plan | None = None

    @property
    def towns(self) -> int:
        return len(self.population)

    def allows(self, physicians: Floats) -> bool:
        """Whether a plan keeps to the total, each town's least and most, and `max_moves`."""
        slack = TOLERANCE * self.physicians
        within = (physicians >= self.least - slack).all() and (physicians <= self.most + slack).all()
        few_moves = self.max_moves is None or self.moves(physicians) <= self.max_moves + slack
        return bool(within and few_moves and abs(physicians.sum() - self.physicians) <= slack)

    def moves(self, plan: Plan | Floats) -> float:
        """The physicians who change town from today. Those who join or leave the region do not count."""
        change = np.subtract(plan, self.current or plan)
        return float(min(change[change > 0].sum(), -change[change < 0].sum()))


@dataclass(frozen=True, eq=False)
class Routes:
    """Routes that share no road, between each pair of towns."""

    minutes: Floats  # [route, from, to], the fastest first; infinite where there are no more
    together: Bools  # [from, to]: one place, with no road between them to fail
