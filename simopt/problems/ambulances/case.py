"""The keys and tables of `problem = "ambulances"`."""

from typing import ClassVar, Literal

import numpy as np

from simopt.core.full_problem import BuiltIn
from simopt.core.population import Population, districts_in
from simopt.core.reality import given_keys
from simopt.core.settings import Amount, Count, Number, Positive, Settings, Share, TableSource, WholeAmount
from simopt.core.travel import Travel, TravelSettings
from simopt.files.listed_travel import ListedTravel
from simopt.files.places import Places, read_places
from simopt.files.reading import Reader
from simopt.files.tables import Table
from simopt.problems.ambulances.limits import check_room, read_limits
from simopt.problems.ambulances.problem import Ambulances
from simopt.problems.ambulances.proportions import check_proportions
from simopt.problems.ambulances.reality import check_reality, read_reality
from simopt.words import listing
from simulations.ambulances.reality import Reality
from simulations.ambulances.world import MOST_VEHICLES, Method, Objective, Plan, Roads, World, dispatch_ranks
from simulations.arrays import Floats
from simulations.survival import DE_MAIO, LogisticSurvival

DEMANDS = ("calls_per_hour", "mean_gap_minutes", "population")


class AmbulanceSettings(TravelSettings):
    NUMBERS: ClassVar = {"zones": "calls_per_hour", "stations": "capacity vehicles min_vehicles", "roads": "minutes"}
    SINCE_FORMAT_1: ClassVar = (*Settings.SINCE_FORMAT_1, "max_moves", "max_new_stations")

    zones: TableSource
    stations: TableSource
    hospitals: TableSource | None = None
    vehicles: Count | None = None
    service_minutes: Positive
    calls_per_hour: Positive | None = None
    max_blocking: Share | None = None
    max_stations: Count | None = None
    max_moves: WholeAmount | None = None
    max_new_stations: WholeAmount | None = None
    target_minutes: Amount | None = None
    objective: Objective = "response"
    method: Method = "auto"
    when_all_busy: Literal["lost", "wait"] = "lost"
    survival_intercept: Number = DE_MAIO.intercept
    survival_slope: Positive = DE_MAIO.slope


def read(settings: AmbulanceSettings, reader: Reader) -> Ambulances:
    tables = {key: reader.table(key, getattr(settings, key)) for key in ("zones", "stations", "hospitals")}
    places = {key: read_places(table) for key, table in tables.items() if table is not None}
    travel = Travel(settings, reader, places)
    travel.require("zones", "stations")
    if "zones" in places:
        calls = _calls_per_hour(places["zones"].table, settings, reader) / 60
    if "stations" in places:
        capacity, current, vehicles = _fleet(places["stations"].table, settings, reader)
        least, new = read_limits(places["stations"].table, settings.max_moves, settings.max_new_stations, reader)
    if settings.objective == "late" and settings.target_minutes is None:
        reader.key_fault("objective", '"late" needs target_minutes, to say what is late. Add it.')
    reality = given_keys(settings)
    check_reality(reality, reader)
    # Unreachable zones are listed along with faults that have nothing to do with them.
    if not (travel.is_sound("zones", "stations") and vehicles <= MOST_VEHICLES):
        reader.faults.stop_if_any()

    if travel.listed:
        travel.listed.face(places["stations"], places["zones"])
    minutes, ranks = travel.between("stations", "zones")
    world = World(
        calls=calls,
        minutes=minutes,
        rank=dispatch_ranks(minutes, ranks),
        capacity=np.minimum(capacity, MOST_VEHICLES).astype(np.int64),
        vehicles=vehicles,
        service_minutes=settings.service_minutes,
        calls_wait=settings.when_all_busy == "wait",
        target_minutes=settings.target_minutes,
        survival=LogisticSurvival(settings.survival_intercept, settings.survival_slope),
        objective=settings.objective,
        method=settings.method,
        max_blocking=settings.max_blocking,
        max_stations=settings.max_stations,
        current=current,
        min_vehicles=least,
        max_moves=settings.max_moves,
        new=new,
        max_new_stations=settings.max_new_stations,
        roads=Roads(travel.roads.network, travel.nodes["stations"], travel.nodes["zones"]) if travel.roads else None,
    )
    _check_reach(world, places["zones"], places["stations"], travel.listed)
    reader.faults.stop_if_any()
    check_proportions(world, travel, reader)
    reader.faults.stop_if_any()
    check_room(world, places["stations"].table)
    assumptions = read_reality(reality, world, travel, reader)
    stations, zones = places["stations"], places["zones"]
    # With that key, the calls are in proportion to the population.
    noun = "calls" if settings.calls_per_hour is None else "people"
    served = Population("zones", zones.ids, calls, noun, districts_in(zones.table))
    return Ambulances(world, stations.ids, zones.ids, places.get("hospitals"), travel.geography, assumptions, served)


def _calls_per_hour(zones: Table, settings: AmbulanceSettings, reader: Reader) -> Floats:
    given = [column for column in DEMANDS if column in zones]
    if settings.calls_per_hour is None and len(given) > 1 and "population" in given:
        given.remove("population")
    if len(given) != 1:
        wanted = "calls_per_hour" if settings.calls_per_hour is None else "population"
        found = f"It has {' and '.join(given)}." if given else zones.how_to_name(wanted)
        reader.faults.add(f"{zones.name}: it needs exactly one of the columns {listing(DEMANDS)}. {found}")
        return np.ones(len(zones))

    (column,) = given
    if column == "mean_gap_minutes":
        rates: Floats = 60 / zones.minutes(
            column, least=1e-9, hint="For a zone with no calls, use calls_per_hour and write 0."
        )
    else:
        rates = zones.numbers(column, hint="Write 0 for a zone with no calls.")
    if rates.sum() == 0:
        reader.faults.add(f"{zones.name}, {column}: every zone has 0, so there are no calls to plan for.")
    elif column == "population" and settings.calls_per_hour is not None:
        return rates / rates.sum() * settings.calls_per_hour
    elif column == "population":
        reader.key_fault("calls_per_hour", f"the key is missing. The population in {zones.name} shares it out.")
    elif settings.calls_per_hour is not None:
        reader.key_fault("calls_per_hour", f"the key goes with a population column, and {zones.name} has {column}.")
    return rates


def _fleet(stations: Table, settings: AmbulanceSettings, reader: Reader) -> tuple[Floats, Plan | None, int]:
    """Each station's capacity, today's plan if the table has one, and the size of the fleet."""
    capacity = stations.numbers("capacity", np.inf, whole=True)
    faults_before = len(reader.faults.messages)
    today = stations.numbers("vehicles", 0, whole=True)
    current = tuple(int(count) for count in today) if "vehicles" in stations else None
    vehicles = settings.vehicles or int(today.sum())
    if vehicles == 0 and len(reader.faults.messages) == faults_before:
        advice = "Add the key." if "vehicles" in stations else f"{stations.how_to_name('vehicles')} Or add the key."
        reader.key_fault("vehicles", f"the key is missing, and {stations.name} has no vehicles to count. {advice}")
    if vehicles > MOST_VEHICLES:
        reader.key_fault("vehicles", f"{vehicles:,} is over the limit of {MOST_VEHICLES:,}.")
    return capacity, current, vehicles


def _check_reach(world: World, zones: Places, stations: Places, listed: ListedTravel | None) -> None:
    reach = np.isfinite(world.minutes)
    for zone in np.flatnonzero((world.calls > 0) & ~reach[world.capacity > 0].any(axis=0)).tolist():
        if world.capacity.any() or not reach[:, zone].any():
            room = " with room for a vehicle" if reach[:, zone].any() else ""
            message = (
                f'no station{room} reaches "{zones.ids[zone]}". Add a way from a station to it, or give it no calls.'
            )
            zones.table.fault(zone, "id", message + (listed.misspelling(zones.ids[zone]) if listed else ""))
    if listed:
        listed.warn_of_slips(stations, zones, world.minutes, np.broadcast_to(world.calls > 0, reach.shape))
    if idle := [stations.ids[station] for station in np.flatnonzero(~reach[:, world.calls > 0].any(axis=1))]:
        stations.table.faults.warn(f"{stations.table.name}: no zone with calls can be reached from {listing(idle)}.")


AMBULANCES = BuiltIn("ambulances", AmbulanceSettings, Reality, read, example="ambulances-town")
