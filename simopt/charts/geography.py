"""What a map needs of a case."""

from dataclasses import dataclass
from typing import Literal

from simulations.arrays import Floats
from simulations.network import Network


@dataclass(frozen=True, eq=False)
class Geography:
    """Points are (east, north), and NaN where unknown."""

    frame: Literal["lat, lon", "x, y"]
    places: dict[str, Floats]
    roads: Floats  # [road, end, axis]
    nodes: Floats
    network: Network | None = None
    is_sketch: bool = False
