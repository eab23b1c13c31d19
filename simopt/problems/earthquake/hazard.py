"""The `[hazard]` of an earthquake case, and the tables that go with it."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from simopt.core.settings import Number, Section, Share, Whole
from simopt.files import limits
from simopt.files.extent import DRIVING, survey
from simopt.files.places import Places, check_same_region, read_places
from simopt.files.reading import Reader
from simopt.files.tables import Table, index_of, look_up
from simopt.problems.earthquake.assets import Assets
from simopt.problems.earthquake.damage import MOST_SCENARIOS
from simopt.problems.earthquake.shakemap import ShakeMap
from simopt.words import listing, suggestion
from simulations.arrays import Floats, Ints
from simulations.distances import arc_km, haversine_km, on_sphere
from simulations.earthquake import hazard as model
from simulations.earthquake.shaking import BOORE_JOYNER_FUMAL, MEASURES, MECHANISMS, Attenuation, Shaking
from simulations.earthquake.world import Hospitals, Roads

MOST_SITES = 5_000
MAGNITUDES, FURTHEST_KM = (5.5, 7.5), 80
# Twice or more what is usual for a strong bridge, in g, and for a beta.
STRONGEST_SLIGHT, WIDEST_BETA = 2.0, 2.0
# For slight and for complete damage. Weak buildings pass both in m/s², and hardly any class does in g.
WEAKEST_IN_METRES = 0.75, 2.8


class HazardSettings(Section):
    samples: Annotated[Whole, Field(ge=1, le=MOST_SCENARIOS)]
    seed: Annotated[Whole, Field(ge=0)] = 0
    vs30: Annotated[Number, Field(ge=50, le=3_000)] = 360.0
    shakemap: str | Path | None = None
    bridge_slowdown: Annotated[Number, Field(ge=1, le=1_000)] = model.BRIDGE_SLOWDOWN
    hospital_beds: Annotated[tuple[Share, ...], Field(min_length=4, max_length=4)] = model.HOSPITAL_BEDS
    pga: dict[str, Annotated[Number, Field(ge=-100, le=1e4)]] = Field(default_factory=dict)
    sa1: dict[str, Annotated[Number, Field(ge=-100, le=1e4)]] = Field(default_factory=dict)


def read_hazard(
    settings: HazardSettings,
    tables: Mapping[str, Table],
    assets: Assets,
    roads: Roads,
    hospitals: Hospitals,
    reader: Reader,
) -> model.Hazard:
    sites = _Sites(tables["fragilities"])
    members = [np.array(each, dtype=np.int64) for each in assets.bridges.values()]
    bridges = sites.structures(tables.get("bridges"), members)
    wards = sites.structures(tables["hospitals"], [np.array([each]) for each in range(len(hospitals.node))])
    people: model.People | Floats
    if zones := tables.get("zones"):
        classes = sites.classes(zones, "fragility", list(range(len(zones))), zones.names("fragility"))
        buildings = sites.curves(sites.add(zones, list(range(len(zones)))), classes)
        people = model.People(zones.numbers("population"), buildings, sites.injured_shares[classes])
    else:
        people = _fixed_injured(tables["injured"])
    if (np.diff(settings.hospital_beds) > 0).any():
        reader.key_fault("hazard.hospital_beds", "the shares that are left must not rise from slight to complete.")
    if not 0 < len(sites.points) <= MOST_SITES:
        message = (
            f"{len(sites.points):,} bridges, hospitals and zones have a fragility, and it takes 1 to {MOST_SITES:,}."
        )
        reader.key_fault("hazard", message)
    check_same_region(sites.places)
    survey(sites.places, DRIVING)
    if settings.shakemap is None and (sources := tables.get("earthquakes")):
        pairs, remedy = len(sources) * len(sites.points), "Merge sources that are alike, and add their weights."
        limits.check_limit(sources.name, pairs, "pairs of an earthquake and a place", limits.MOST_PAIRS, remedy)
    shaking = _shaking(settings, tables.get("earthquakes"), sites, reader)
    return model.Hazard(
        shaking, roads, hospitals, bridges, wards, people, settings.bridge_slowdown, settings.hospital_beds
    )


def _fixed_injured(table: Table) -> Floats:
    if "scenario" in table:
        table.faults.add(f"{table.name}: with [hazard] the scenarios are drawn, so it cannot have a column scenario.")
    else:
        table.ids("zone")
    return table.numbers("injured", hint="Write 0 for a zone where nobody is hurt.")


class _Sites:
    """The table of fragilities, and the places that have one."""

    def __init__(self, table: Table) -> None:
        self.table, self.index = table, index_of(table.ids())
        self.measures = look_up([cell.lower() for cell in table.names("measure")], index_of(MEASURES))
        for row in np.flatnonzero(self.measures < 0).tolist():
            if table.cells("measure")[row]:
                table.fault(row, "measure", "it should be pga or sa1.")
        self.medians = np.column_stack([table.numbers(state, least=1e-6) for state in model.STATES])
        for row, state in np.argwhere(np.diff(self.medians) < 0).tolist():
            table.fault(row, model.STATES[state + 1], f"the median is below that of {model.STATES[state]}.")
        self.betas = table.numbers("beta", least=1e-6)
        self._warn_of_units()
        columns = [f"injured_{state}" for state in model.STATES[1:]]
        shares = [table.numbers(*pair) for pair in zip(columns, model.INJURED_IN_C2, strict=True)]
        self.injured_shares = np.column_stack([np.zeros(len(table)), *shares])
        for row, state in np.argwhere(self.injured_shares > 1).tolist():
            table.fault(row, columns[state - 1], "it is a share of the people, so at most 1, and not a percentage.")
        self.points: Floats = np.empty((0, 2))
        self.rows: list[tuple[Table, int]] = []
        self.places: list[Places] = []
        self.measures_used: set[int] = set()

    def _warn_of_units(self) -> None:
        table = self.table
        if len(strong := np.flatnonzero(self.medians[:, 0] > STRONGEST_SLIGHT)):
            table.faults.warn(
                f"{table.name}, {table.place(strong[0])}: slight damage takes {self.medians[strong[0], 0]:g} g, which "
                "hardly any earthquake reaches. The unit of the medians is g: divide percent g by 100, cm/s² by 981, "
                "and m/s² by 9.81."
            )
        elif (self.medians[:, [0, -1]] > WEAKEST_IN_METRES).all():
            table.faults.warn(
                f"{table.name}: complete damage takes at least {self.medians[:, -1].min():g} g in every class, which "
                "hardly any earthquake reaches. The unit of the medians is g: divide m/s² by 9.81."
            )
        if len(wide := np.flatnonzero(self.betas > WIDEST_BETA)):
            table.faults.warn(
                f"{table.name}, {table.place(wide[0])}: a beta of {self.betas[wide[0]]:g} leaves damage almost to "
                "chance. It is the standard deviation of a logarithm, such as 0.6."
            )

    def structures(self, table: Table | None, members: list[Ints]) -> model.Structures:
        """Those of a table's rows that have a fragility."""
        if table is None:
            return model.Structures([], *[self.curves(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))] * 2)
        built, mended = table.cells("fragility"), table.cells("retrofit_fragility")
        rows = [row for row, name in enumerate(built) if name]
        for row in rows:
            if table.cells("retrofit_cost")[row] and not mended[row]:
                table.fault(row, "retrofit_fragility", "the cell is empty, and the retrofit_cost would buy nothing.")
        sites, before = self.add(table, rows), self.classes(table, "fragility", rows, built)
        after = self.classes(
            table, "retrofit_fragility", rows, [new or old for new, old in zip(mended, built, strict=True)]
        )
        alike = (self.measures[before] == self.measures[after]) & (before >= 0) & (after >= 0)
        for at in np.flatnonzero(alike & (self.medians[after] < self.medians[before]).all(axis=1)).tolist():
            table.fault(rows[at], "retrofit_fragility", "it is weaker than the fragility. Exchange them.")
        return model.Structures([members[row] for row in rows], self.curves(sites, before), self.curves(sites, after))

    def classes(self, table: Table, column: str, rows: list[int], names: list[str]) -> Ints:
        for row in rows:
            if names[row] and names[row] not in self.index:
                table.fault(
                    row, column, f'{self.table.name} has no "{names[row]}". {suggestion(names[row], self.index)}'
                )
        return look_up([names[row] for row in rows], self.index)

    def curves(self, sites: Ints, classes: Ints) -> model.Fragilities:
        self.measures_used.update(self.measures[classes].tolist())
        return model.Fragilities(sites, self.measures[classes], self.medians[classes], self.betas[classes])

    def add(self, table: Table, rows: list[int]) -> Ints:
        """Make these rows sites, and return their numbers."""
        self.places.append(places := read_places(table))
        points = places.points.get("lat, lon", np.full((len(table), 2), np.nan))[rows]
        for at in np.flatnonzero(np.isnan(points).any(axis=1)).tolist():
            table.fault(rows[at], "lat", "a place with a fragility needs lat and lon, to say how hard it is shaken.")
        self.points = np.vstack([self.points, points])
        self.rows += [(table, row) for row in rows]
        return np.arange(len(self.points) - len(rows), len(self.points))


def _shaking(settings: HazardSettings, sources: Table | None, sites: _Sites, reader: Reader) -> Shaking:
    attenuations = tuple(_attenuation(measure, getattr(settings, measure), reader) for measure in MEASURES)
    reader.faults.stop_if_any()
    km = haversine_km(sites.points[:, None], sites.points)
    if settings.shakemap is None:
        assert sources is not None
        return Shaking(*_from_sources(sources, sites, attenuations, settings.vs30), km, attenuations)
    grid = ShakeMap(reader.text("hazard.shakemap", settings.shakemap), str(settings.shakemap))
    for site in np.flatnonzero(~grid.covers(sites.points)):
        table, row = sites.rows[site]
        table.fault(row, "lat", f"this place is outside the grid of {settings.shakemap}.")
    reader.faults.stop_if_any()
    if sources:
        reader.faults.warn(f"{sources.name} is not used, since there is a ShakeMap.")
    medians = [
        grid.medians(measure, sites.points) if number in sites.measures_used else np.zeros(len(km))
        for number, measure in enumerate(MEASURES)
    ]
    return Shaking(np.array([medians]), np.ones(1), km, attenuations, is_observed=True)


def _attenuation(measure: str, changes: dict[str, float], reader: Reader) -> Attenuation:
    known = [field.name for field in fields(Attenuation)]
    for name, value in changes.items():
        if name not in known:
            reader.key_fault(f"hazard.{measure}.{name}", f"it is not a coefficient. {suggestion(name, known)}")
        elif (name in ("va", "h", "correlation_km") and value <= 0) or (
            name.startswith("sigma") and not 0 <= value <= 5
        ):
            reader.key_fault(f"hazard.{measure}.{name}", f"{value:g} is out of range.")
    return replace(BOORE_JOYNER_FUMAL[measure], **{name: value for name, value in changes.items() if name in known})


def _from_sources(
    table: Table, sites: _Sites, attenuations: tuple[Attenuation, ...], vs30: float
) -> tuple[Floats, Floats]:
    """The medians as [source, measure, site], and the sources' weights."""
    places, magnitudes, weights = read_places(table), table.numbers("magnitude"), table.numbers("weight", 1)
    mechanisms = ["_".join(cell.lower().replace("-", " ").split()) or "other" for cell in table.cells("mechanism")]
    epicentres = places.points.get("lat, lon", np.full((len(table), 2), np.nan))
    for row, (mechanism, magnitude) in enumerate(zip(mechanisms, magnitudes, strict=True)):
        if mechanism not in MECHANISMS:
            table.fault(row, "mechanism", f'"{mechanism}" is not known. {suggestion(mechanism, MECHANISMS)}')
        if magnitude > 10:
            table.fault(row, "magnitude", f"{magnitude:g} is more than any earthquake has.")
        if np.isnan(epicentres[row]).any():
            table.fault(row, "lat", "an earthquake needs lat and lon.")
    if weights.sum() == 0:
        table.faults.add(f"{table.name}, weight: every earthquake has 0. Give at least one some weight.")
    check_same_region([*sites.places, places])
    table.faults.stop_if_any()
    # One source at a time, since the distances of all at once take several times the memory of the medians.
    medians, furthest = np.empty((len(table), len(attenuations), len(sites.points))), np.empty(len(table))
    on_the_sphere = on_sphere(sites.points)
    for row, (magnitude, mechanism) in enumerate(zip(magnitudes, mechanisms, strict=True)):
        km = arc_km(np.linalg.norm(on_sphere(epicentres[row]) - on_the_sphere, axis=-1))
        medians[row] = [each.median(magnitude, mechanism, km, vs30) for each in attenuations]
        furthest[row] = km.max()
    if len(outside := np.flatnonzero((np.clip(magnitudes, *MAGNITUDES) != magnitudes) | (furthest > FURTHEST_KM))):
        table.faults.warn(
            f"{table.name}: the ground motion of {listing([places.ids[row] for row in outside])} is extrapolated. Its "
            f"formula holds for shallow crustal earthquakes of magnitude {MAGNITUDES[0]} to {MAGNITUDES[1]} within "
            f"{FURTHEST_KM} km. For others, use a ShakeMap."
        )
    return medians, weights / weights.sum()
