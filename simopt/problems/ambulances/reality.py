"""The `[reality]` of an ambulance case."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from policies.ambulances.metrics import OBJECTIVES
from policies.ambulances.rules import ExpectedCover, Reserve
from simopt.core.reality import Assumptions, check_keys, dropping
from simopt.core.travel import Travel
from simopt.files.call_log import read_log
from simopt.files.reading import Reader
from simopt.files.tables import Table, index_of, look_up
from simopt.problems.ambulances.user_rules import UserDispatch, UserRelocation
from simopt.words import listing
from simulations.ambulances.reality import Log, Reality
from simulations.ambulances.travel import ListedTrips, RoadTrips, StraightTrips, Trips
from simulations.ambulances.world import World
from simulations.arrays import Floats

# Driving back over roads keeps the minutes from every node to every zone, in four bytes each.
MOST_NODE_ZONE_PAIRS = 1_000_000_000
LONGEST_MINUTES = {"turnout_minutes": 20, "scene_minutes": 240, "handover_minutes": 480}


def check_reality(given: Mapping[str, Any], reader: Reader) -> None:
    """The faults that show without the rest of the case."""
    check_keys(Reality, given, reader)
    for key, most in LONGEST_MINUTES.items():
        if given.get(key, 0) > most:
            reader.faults.warn(f"reality.{key} = {given[key]:g} is unlike any service's. Is it in seconds?")
    if (factors := given.get("hourly_demand")) is None:
        return
    if len(factors) not in (24, 168) or not any(factors):
        message = f"it has {len(factors)} factors. Give 24 from midnight, or 168 from Monday, and not all 0."
        reader.key_fault("reality.hourly_demand", message)
    if "calls" in given:
        reader.key_fault("reality.hourly_demand", "a log of calls has its own hours. Remove one of the two.")


def read_reality(given: Mapping[str, Any], world: World, travel: Travel, reader: Reader) -> Assumptions[Reality] | None:
    """Most keys go into the reality as they are. Tables, rules and factors are first made ready for the replay."""
    values, zones = dict(given), travel.places["zones"].ids
    if "hourly_demand" in given:
        values["hourly_demand"] = np.array(given["hourly_demand"]) / np.mean(given["hourly_demand"])
    if table := reader.table("reality.calls", given.get("calls")):
        values["calls"] = _log(table, zones, world)
    _read_rules(values, world, travel.places["stations"].ids, reader)
    trips = _trips(given, world, travel, reader) if given.get("drive_back") or given.get("transport_share") else None
    reader.faults.stop_if_any()
    tables = {
        "priorities": partial(_by_group, "priorities", ["urgent", "other"], world.target_minutes is not None),
        "realistic_zones": partial(_by_group, "zones", zones, world.target_minutes is not None),
    }
    return dropping(Reality(trips=trips), values, [OBJECTIVES[world.objective]], tables)


def _log(table: Table, zones: list[str], world: World) -> Log:
    log = read_log(table)
    numbers = look_up(log.zones, index_of(zones))[log.first_rows]
    for row in log.first_rows[numbers < 0].tolist():
        table.fault(row, "zone", f'the case has no zone "{log.zones[row]}".')
    reached = np.isfinite(world.minutes.min(axis=0))
    for row in log.first_rows[(numbers >= 0) & ~reached[numbers]].tolist():
        table.fault(row, "zone", f'no station reaches "{log.zones[row]}".')
    if "priority" in table and "urgent" not in table:
        table.faults.warn(
            f"{table.name}: priority is not used, since only a column urgent says which calls come first."
        )
    urgent = table.flags("urgent")[log.first_rows] if "urgent" in table else None
    return Log(log.minutes - log.minutes[0], numbers, urgent)


def _read_rules(values: dict[str, Any], world: World, stations: list[str], reader: Reader) -> None:
    """Put each rule's function in place of its name."""
    held = values.get("reserve_vehicles")
    if values.get("dispatch") == "reserve":
        if "urgent_share" not in values and "calls" not in values:
            reader.key_fault("reality.dispatch", '"reserve" needs urgent_share, to say which calls are urgent.')
        if (held or 1) >= world.vehicles:
            reader.key_fault("reality.reserve_vehicles", "it must be less than the fleet, or other calls get none.")
        values["dispatch"] = Reserve(held or 1)
    elif held:
        reader.key_fault("reality.reserve_vehicles", 'it goes with dispatch = "reserve". Add that, or remove it.')
    elif "dispatch" in values:
        values["dispatch"] = UserDispatch(rule, stations) if callable(rule := values["dispatch"]) else None
    if values.get("relocation") == "expected_cover":
        if world.target_minutes is None or not values.get("drive_back"):
            reader.key_fault("reality.relocation", '"expected_cover" needs target_minutes, and drive_back = true.')
        reach = ((world.target_minutes or 0) - values.get("turnout_minutes", 0)) / values.get("travel_scale", 1)
        values["relocation"] = ExpectedCover(world, reach)
    elif callable(values.get("relocation")):
        if not values.get("drive_back"):
            reader.key_fault("reality.relocation", "a rule of your own needs drive_back = true.")
        values["relocation"] = UserRelocation(values["relocation"], stations)
    elif "relocation" in values:
        values["relocation"] = None


def _trips(given: Mapping[str, Any], world: World, travel: Travel, reader: Reader) -> Trips:
    hospitals = travel.places.get("hospitals") if given.get("transport_share") else None
    if given.get("transport_share") and hospitals is None:
        reader.key_fault("reality.transport_share", "it needs a table of hospitals. Add the key hospitals.")
    travel.require(*(["hospitals"] if hospitals else []))
    zones = travel.places["zones"]
    if (
        travel.roads
        and given.get("drive_back")
        and (pairs := len(zones.ids) * len(travel.roads.nodes)) > MOST_NODE_ZONE_PAIRS
    ):
        message = f"the zones and the road nodes make {pairs:,} pairs, and the limit is {MOST_NODE_ZONE_PAIRS:,}."
        reader.key_fault("reality.drive_back", message)
    reader.faults.stop_if_any()

    origins = ["zones", "hospitals"] if hospitals else ["zones"]
    trips: Trips
    if travel.roads:
        nodes = travel.nodes | ({} if hospitals else {"hospitals": travel.nodes["zones"][:0]})
        trips = RoadTrips(travel.roads.network, world.minutes, nodes["stations"], nodes["zones"], nodes["hospitals"])
    elif travel.listed:
        to_hospitals = _either_way(travel, "zones", "hospitals") if hospitals else np.empty((len(zones.ids), 0))
        trips = ListedTrips(
            world.minutes, np.vstack([_either_way(travel, key, "stations") for key in origins]), to_hospitals
        )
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


def _by_group(key: str, names: list[str], has_target: bool, details: Mapping[str, Floats]) -> pd.DataFrame:
    calls, served, response, waits, in_time, _ = details[key].sum(axis=0)
    with np.errstate(invalid="ignore"):
        columns = {
            "response_minutes": response / served,
            "wait_minutes": waits / served,
            "lost_share": 1 - served / calls,
        }
        columns |= {"late_share": 1 - in_time / calls} if has_target else {}
    table = pd.DataFrame({"id": names, "share_of_calls": calls / calls.sum(), **columns})
    return table[calls > 0].reset_index(drop=True)
