"""The trips that a `[reality]` adds to a case: to hospital, back to a station, and to a call from on the way."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simopt.core.travel import Travel
from simopt.files.reading import Reader
from simopt.words import listing
from simulations.ambulances.travel import ListedTrips, RoadTrips, StraightTrips, Trips
from simulations.ambulances.world import World
from simulations.arrays import Floats

# Following vehicles over roads keeps the minutes from every node to every zone, in four bytes each.
MOST_NODE_ZONE_PAIRS = 1_000_000_000


def carries_patients(given: Mapping[str, Any]) -> bool:
    return bool(given.get("transport_share") or np.nanmax(given.get("own_transport_share", 0)))


def read_trips(given: Mapping[str, Any], world: World, travel: Travel, reader: Reader) -> Trips | None:
    follows = next((key for key in ("drive_back", "redispatch") if given.get(key)), None)
    if not (follows or carries_patients(given)):
        return None
    hospitals = travel.places.get("hospitals") if carries_patients(given) else None
    if carries_patients(given) and hospitals is None:
        reader.key_fault("reality.transport_share", "it needs a table of hospitals. Add the key hospitals.")
    travel.require(*(["hospitals"] if hospitals else []))
    zones = travel.places["zones"]
    if travel.roads and follows and (pairs := len(zones.ids) * len(travel.roads.nodes)) > MOST_NODE_ZONE_PAIRS:
        message = f"the zones and the road nodes make {pairs:,} pairs, and the limit is {MOST_NODE_ZONE_PAIRS:,}."
        reader.key_fault(f"reality.{follows}", message)
    reader.faults.stop_if_any()

    origins = ["zones", "hospitals"] if hospitals else ["zones"]
    trips: Trips
    if travel.roads:
        nodes = travel.nodes | ({} if hospitals else {"hospitals": travel.nodes["zones"][:0]})
        trips = RoadTrips(travel.roads.network, world.minutes, nodes["stations"], nodes["zones"], nodes["hospitals"])
    elif travel.listed:
        to_hospitals = _either_way(travel, "zones", "hospitals") if hospitals else np.empty((len(zones.ids), 0))
        back = np.vstack([_either_way(travel, key, "stations") for key in origins])
        between = _either_way(travel, "stations", "stations") if "relocation" in given else np.full((1, 1), np.inf)
        trips = ListedTrips(world.minutes, back, to_hospitals, between)
    else:
        points = travel.points("hospitals") if hospitals else np.empty((0, 2))
        trips = StraightTrips(travel.metric, travel.points("stations"), travel.points("zones"), points)

    used = np.flatnonzero(np.isfinite(world.minutes).any(axis=0) & ((world.calls > 0) | ("calls" in given)))
    if hospitals and len(stuck := used[np.isinf(trips.to_hospitals[used]).all(axis=1)]):
        names = listing([zones.ids[zone] for zone in stuck])
        reader.key_fault("reality.transport_share", f"no hospital can be reached from {names}. Add a way to one.")
    elif given.get("drive_back"):
        _check_trips_back(trips, used, travel, reader)
    return trips


def _either_way(travel: Travel, origins: str, destinations: str) -> Floats:
    """A trip that the table lists in one direction only takes as long in the other."""
    listed, opposite = travel.between(origins, destinations)[0], travel.between(destinations, origins)[0].T
    return np.where(np.isfinite(listed), listed, opposite)


def _check_trips_back(trips: Trips, zones: np.ndarray, travel: Travel, reader: Reader) -> None:
    names = [name for key in ("zones", "hospitals") if key in travel.places for name in travel.places[key].ids]
    ends = [zones, np.array(trips.nearest_hospital)[zones, 0].astype(int)] if trips.to_hospitals.size else [zones]
    for origins in ends:
        if len(stuck := np.argwhere(np.isfinite(trips.out[:, zones]).T & np.isinf(trips.back[origins]))):
            origin, station = names[origins[stuck[0, 0]]], travel.places["stations"].ids[stuck[0, 1]]
            reader.key_fault("reality.drive_back", f'there is no way from "{origin}" back to "{station}". Add one.')
