"""The three kinds of travel: a table of times, a road network, or a distance between coordinates."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from simopt.cases.faults import counted, listing
from simopt.cases.geography import Geography, geography
from simopt.cases.places import Frame, Places, check_same_region, haversine_km, read_places
from simopt.cases.reading import Reader
from simopt.cases.roads import Roads, locate, read_roads
from simopt.cases.settings import Amount, Settings, TableSource
from simopt.cases.tables import Table, index_of, look_up
from simulations.arrays import Floats, Ints

# Without rounding, 0.1 + 0.2 would lose a tie with 0.3, and miss a target of 0.3.
DECIMALS = 9


class TravelSettings(Settings):
    travel: TableSource | None = None
    roads: TableSource | None = None
    nodes: TableSource | None = None
    metric: Literal["manhattan", "euclidean", "haversine"] | None = None
    minutes_per_unit: Amount | None = None
    start_minutes: Amount | None = None


class Travel:
    """How long it takes between a case's places. Making one records faults; ask it for times once there are none."""

    def __init__(self, settings: TravelSettings, reader: Reader, places: Mapping[str, Places]) -> None:
        self.settings = settings
        self.places = places
        _check_keys(settings, reader)
        table = reader.table("travel", settings.travel)
        self.listed = None if table is None else _Listed(table, places)
        node_table, road_table = reader.table("nodes", settings.nodes), reader.table("roads", settings.roads)
        nodes = None if node_table is None else read_places(node_table)
        check_same_region([*places.values(), *([nodes] if nodes else [])])
        self.roads: Roads | None = None if road_table is None else read_roads(road_table, nodes)
        self.nodes: dict[str, Ints] = {}
        # A network that could not be read would put every place off the road.
        if self.roads and not reader.faults.messages:
            self.nodes = {key: locate(group, self.roads) for key, group in places.items()}

    def require(self, *keys: str) -> None:
        """Record a fault for each of these places that a metric cannot measure from."""
        frame = self._metric_frame
        for group in (self.places[key] for key in keys if key in self.places and self.settings.metric):
            if frame not in group.points:
                message = f'metric = "{self.settings.metric}" needs the columns {frame}. {group.table.its_columns()}'
                group.table.faults.add(f"{group.table.name}: {message}")
                continue
            for column in frame.split(", "):
                for index in (index for index, cell in enumerate(group.table.cells(column)) if not cell):
                    group.table.fault(index, column, "the cell is empty, and the metric needs it.")

    def between(self, origins: str, destinations: str) -> tuple[Floats, Floats | None]:
        """Minutes as [origin, destination], infinite where there is no way; and the table's own ranks, if any."""
        ranks = None
        if self.listed:
            minutes, ranks = self.listed.between(self.places[origins], self.places[destinations])
        elif self.roads:
            minutes = self.roads.network.minutes_between(self.nodes[origins], self.nodes[destinations])
        else:
            minutes = self.by_metric(self.points(origins), self.points(destinations))
        return minutes.round(DECIMALS), ranks

    def points(self, key: str) -> Floats:
        return self.places[key].points[self._metric_frame]

    def by_metric(self, first: Floats, second: Floats) -> Floats:
        if self.settings.metric == "haversine":
            distances = haversine_km(first[:, None], second)
        else:
            distances = cdist(first, second, "cityblock" if self.settings.metric == "manhattan" else "euclidean")
        return (self.settings.start_minutes or 0) + (self.settings.minutes_per_unit or 0) * distances

    def geography(self) -> Geography | None:
        return geography(self.places, self.nodes, self.roads)

    @property
    def _metric_frame(self) -> Frame:
        return "lat, lon" if self.settings.metric == "haversine" else "x, y"


def _check_keys(settings: TravelSettings, reader: Reader) -> None:
    given = [key for key in ("travel", "roads", "metric") if getattr(settings, key) is not None]
    if len(given) != 1:
        found = f"It has {' and '.join(given)}." if given else "It has none."
        reader.faults.add(f"{reader.case_name}: a case needs exactly one of the keys travel, roads and metric. {found}")
    if settings.metric and settings.minutes_per_unit is None:
        reader.key_fault("metric", "it needs minutes_per_unit, the minutes that one unit of distance takes.")
    for key, owner in (("nodes", "roads"), ("minutes_per_unit", "metric"), ("start_minutes", "metric")):
        if getattr(settings, key) is not None and owner not in given:
            reader.key_fault(key, f"it only goes with {owner}, which the case does not have. Remove it.")


class _Listed:
    """A `travel` table."""

    def __init__(self, table: Table, places: Mapping[str, Places]) -> None:
        self.origins, self.destinations = table.names("from"), table.names("to")
        self.minutes = table.numbers("minutes", hint="Leave the row out if the pair cannot be travelled.")
        self.ranks = table.numbers("rank", np.nan) if "rank" in table else None
        first: dict[tuple[str, str], int] = {}
        values = np.nan_to_num(np.column_stack([self.minutes, self.minutes if self.ranks is None else self.ranks]))
        for index, pair in enumerate(zip(self.origins, self.destinations, strict=True)):
            if (
                (earlier := first.setdefault(pair, index)) != index
                and all(pair)
                and any(values[index] != values[earlier])
            ):
                message = (
                    f'row {table.row_number(earlier)} gives other figures from "{pair[0]}" to "{pair[1]}". Keep one.'
                )
                table.fault(index, "minutes", message)
        known = {name for group in places.values() for name in group.ids}
        if unknown := [name for name in dict.fromkeys(self.origins + self.destinations) if name not in known]:
            table.faults.warn(
                f"{table.name}: the rows of {counted(len(unknown), 'id')} that no table of places has are not used: "
                f"{listing(unknown)}."
            )

    def between(self, origins: Places, destinations: Places) -> tuple[Floats, Floats | None]:
        rows, columns = (
            look_up(self.origins, index_of(origins.ids)),
            look_up(self.destinations, index_of(destinations.ids)),
        )
        used = (rows >= 0) & (columns >= 0)

        def matrix(values: Floats, missing: float) -> Floats:
            result = np.full((len(origins.ids), len(destinations.ids)), missing)
            result[rows[used], columns[used]] = values[used]
            return result

        return matrix(self.minutes, np.inf), None if self.ranks is None else matrix(self.ranks, np.nan)
