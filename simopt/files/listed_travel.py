"""A `travel` table: a row for each pair of places, or a matrix."""

import difflib
from collections.abc import Mapping

import numpy as np

from simopt.files.places import Places
from simopt.files.tables import Table, add_to_index, index_of, look_up
from simopt.words import counted, listing
from simulations.arrays import Floats


class ListedTravel:
    """`rows` and `columns` number each listed pair's ends among `origins` and `destinations`."""

    def __init__(self, table: Table, places: Mapping[str, Places]) -> None:
        self.table, self.ranks = table, None
        known = {name for group in places.values() for name in group.ids}
        self.is_matrix = not ("to" in table and "from" in table) and not known.isdisjoint(table.header[1:])
        if self.is_matrix:
            self._read_matrix(table, known)
        else:
            self._read_pairs(table)
        self.unknown = [name for name in dict.fromkeys(self.origins + self.destinations) if name not in known]
        if unknown := self.unknown:
            table.faults.warn(
                f"{table.name}: the times of {counted(len(unknown), 'id')} that no table of places has are not used: "
                f"{listing(unknown)}."
            )

    def _read_pairs(self, table: Table) -> None:
        tails, heads = table.names("from"), table.names("to")
        origins: dict[str, int] = {}
        destinations: dict[str, int] = {}
        self.rows, self.columns = add_to_index(tails, origins), add_to_index(heads, destinations)
        self.origins, self.destinations = list(origins), list(destinations)
        self.minutes = table.minutes("minutes", hint="Leave the row out if the pair cannot be travelled.")
        self.ranks = table.numbers("rank", np.nan) if "rank" in table else None
        values = np.nan_to_num(np.column_stack([self.minutes, self.minutes if self.ranks is None else self.ranks]))
        pairs = self.rows * len(self.destinations) + self.columns
        _, first, same = np.unique(pairs, return_index=True, return_inverse=True)
        for index in np.flatnonzero((values != values[first[same]]).any(axis=1)).tolist():
            if tails[index] and heads[index]:
                earlier = table.row_number(first[same[index]])
                message = f'row {earlier} gives other figures from "{tails[index]}" to "{heads[index]}". Keep one.'
                table.fault(index, "minutes", message)

    def _read_matrix(self, table: Table, known: set[str]) -> None:
        titled = [at for at, title in enumerate(table.header) if at and title]
        self.origins, self.destinations = table.ids(0), [str(table.header[at]) for at in titled]
        first: dict[str, int] = {}
        minutes = np.full((len(table), len(titled)), np.nan)
        for column, (at, name) in enumerate(zip(titled, self.destinations, strict=True)):
            if first.setdefault(name, at) != at:
                table.refuse(f'more than one column is named "{name}". Keep one.')
            elif name in known:
                minutes[:, column] = table.minutes(at, np.nan, hint="Leave it empty if the pair cannot be travelled.")
        self.rows, self.columns = np.nonzero(~np.isnan(minutes))
        self.minutes = minutes[self.rows, self.columns]

    def face(self, origins: Places, destinations: Places) -> None:
        """Turn a matrix that has the origins only as columns, and the destinations as rows."""
        rows, columns = set(self.origins), set(self.destinations)
        if self.is_matrix and rows.isdisjoint(origins.ids) and not columns.isdisjoint(origins.ids):
            self.origins, self.destinations = self.destinations, self.origins
            self.rows, self.columns = self.columns, self.rows
            self.table.faults.warn(
                f"{self.table.name}: its columns are {origins.table.name} and its rows {destinations.table.name}, so "
                "each time is taken to run from the column to the row."
            )

    def misspelling(self, destination: str) -> str:
        """A sentence on the id that this table may have in place of one that it lacks."""
        near = difflib.get_close_matches(destination, self.unknown, n=1)
        return f' {self.table.name} has "{near[0]}": is that the same place?' if near else ""

    def between(self, origins: Places, destinations: Places) -> tuple[Floats, Floats | None]:
        rows = look_up(self.origins, index_of(origins.ids))[self.rows]
        columns = look_up(self.destinations, index_of(destinations.ids))[self.columns]
        used = (rows >= 0) & (columns >= 0)

        def matrix(values: Floats, missing: float) -> Floats:
            result = np.full((len(origins.ids), len(destinations.ids)), missing)
            result[rows[used], columns[used]] = values[used]
            return result

        return matrix(self.minutes, np.inf), None if self.ranks is None else matrix(self.ranks, np.nan)
