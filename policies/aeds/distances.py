"""The model's table of distances between spots and points. The replay finds its own."""

from weakref import WeakKeyDictionary

from simulations.aeds.world import Layout, Walkways
from simulations.arrays import Floats

DECIMALS = 9
# The reader, the policies and the prediction share one, since a town's takes a while to find.
_KNOWN: WeakKeyDictionary[Layout, Floats] = WeakKeyDictionary()


def metres_in(layout: Layout) -> Floats:
    """As [spot, point], and infinite where there is no way."""
    if layout not in _KNOWN:
        ground = layout.ground
        if isinstance(ground, Walkways):
            metres = ground.network.minutes_between(ground.spots, ground.points)
        else:
            metres = ground.detour * ground.metric(ground.spots, ground.points)
        _KNOWN[layout] = metres.round(DECIMALS)
    return _KNOWN[layout]
