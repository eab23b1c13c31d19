"""The data of a physician case, the type of its plans, and the routes between its towns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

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

    @property
    def together(self) -> Bools:
        """[from, to]: the towns that are one place, with no road between them to fail."""
        nodes = self.travel.towns if isinstance(self.travel, Roads) else np.arange(self.towns)
        return nodes[:, None] == nodes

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


Route = NDArray[np.int32]
"""Links in the order driven. Link 2r is road r from its tail to its head, and link 2r + 1 is the way back."""


@dataclass(frozen=True, eq=False)
class RoutesTo:
    """The routes to one town, packed end to end, since a region may have millions."""

    origins: Ints  # by route
    ends: Ints  # in `links`
    links: Route

    @classmethod
    def packed(cls, by_origin: Mapping[int, Sequence[Route]]) -> "RoutesTo":
        origins = [origin for origin, own in by_origin.items() for _ in own]
        routes = [route for own in by_origin.values() for route in own]
        ends = np.cumsum([len(route) for route in routes], dtype=np.int64)
        return cls(np.array(origins, dtype=np.int64), ends, np.concatenate([np.empty(0, np.int32), *routes]))

    def by_origin(self) -> dict[int, list[Route]]:
        found: dict[int, list[Route]] = {}
        for origin, route in zip(self.origins.tolist(), np.split(self.links, self.ends)[:-1], strict=True):
            found.setdefault(origin, []).append(route)
        return found


Routes = tuple[RoutesTo, ...]
"""For each town, the routes to it from every other, in the order found. Those from one town are to share no road."""
