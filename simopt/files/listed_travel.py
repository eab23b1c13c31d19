"""A `travel` table: a row for each pair of places, or a matrix."""

import difflib
from collections.abc import Mapping

import numpy as np

from simopt.files.extent import distances
from simopt.files.places import Places
from simopt.files.tables import Table, add_to_index, index_of, look_up
from simopt.files.times import straight_kph, warn_of_codes, warn_of_speed
from simopt.words import counted, listing
from simulations.arrays import Bools, Floats, Ints

# Between places further apart than this, a time of 0 is no rounding.
APART_KM = 1.0
MOST_SAMPLED = 200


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
            table.faults.left_out.append(f"the times of {counted(len(unknown), 'unknown id')} in {table.name}")
        if table.is_sound:
            warn_of_codes(table, self.minutes, self._pair, "Leave the cell empty if the pair cannot be travelled.")

    def _pair(self, index: int) -> str:
        return f'from "{self.origins[self.rows[index]]}" to "{self.destinations[self.columns[index]]}"'

    def _read_minutes(self, column: str | int) -> Floats:
        hint = "Leave it empty if the pair cannot be travelled."
        return self.table.minutes(column, np.nan, hint=hint, may_be_infinite=True)

    def _read_pairs(self, table: Table) -> None:
        tails, heads = table.names("from"), table.names("to")
        origins: dict[str, int] = {}
        destinations: dict[str, int] = {}
        self.rows, self.columns = add_to_index(tails, origins), add_to_index(heads, destinations)
        self.origins, self.destinations = list(origins), list(destinations)
        table.require("minutes")
        self.minutes = np.nan_to_num(self._read_minutes("minutes"), nan=np.inf, posinf=np.inf)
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
                minutes[:, column] = self._read_minutes(at)
        self.rows, self.columns = np.nonzero(np.isfinite(minutes))
        self.minutes = minutes[self.rows, self.columns]

    def face(self, origins: Places, destinations: Places) -> None:
        """Turn a table round that only has times to the origins from the destinations."""
        turned = self._count(destinations, origins)
        if self._count(origins, destinations) or not turned:
            return
        self.origins, self.destinations = self.destinations, self.origins
        self.rows, self.columns = self.columns, self.rows
        names = origins.table.name, destinations.table.name
        if self.is_matrix:
            found = "its columns are {} and its rows {}, so each time is taken to run from the column to the row."
        else:
            found = (
                "from and to look exchanged, since it has times to {} from {} and none back. Each is used backwards."
            )
        self.table.faults.warn(f"{self.table.name}: {found.format(*names)}")

    def _count(self, origins: Places, destinations: Places) -> int:
        return int(self._among(origins, destinations)[2].sum())

    def _among(self, origins: Places, destinations: Places) -> tuple[Ints, Ints, Bools]:
        """Each listed pair's ends among these places, and whether it has both."""
        rows = look_up(self.origins, index_of(origins.ids))[self.rows]
        columns = look_up(self.destinations, index_of(destinations.ids))[self.columns]
        return rows, columns, (rows >= 0) & (columns >= 0)

    def warn_of_slips(self, origins: Places, destinations: Places, minutes: Floats, matters: Bools) -> None:
        """Of the pairs that matter, those with no time or a time of 0; and times in another unit."""
        name, faults = self.table.name, self.table.faults

        def first(pairs: Bools) -> str:
            origin, destination = np.unravel_index(pairs.argmax(), pairs.shape)
            return f'The first is from "{origins.ids[origin]}" to "{destinations.ids[destination]}".'

        if missing := np.count_nonzero(gaps := np.isinf(minutes) & matters):
            faults.warn(
                f"{name} has no time for {counted(missing, 'pair')}, which then cannot be travelled. {first(gaps)}"
            )
            faults.left_out.append(f"{counted(missing, 'pair')} with no time in {name}")
        zeros = (minutes == 0) & matters & (np.array(origins.ids)[:, None] != np.array(destinations.ids))
        # A station may well stand in one zone, but not in half of them.
        doubtful = zeros & (np.count_nonzero(zeros) >= min(max(zeros.shape) + 1, np.count_nonzero(matters)))
        for axis in (0, 1):
            count = zeros.sum(axis=axis, keepdims=True)
            doubtful |= zeros & (count > 1) & (2 * count >= zeros.shape[axis])
        if "lat, lon" in origins.points and "lat, lon" in destinations.points:
            starts, ends = origins.points["lat, lon"], destinations.points["lat, lon"]
            at = np.nonzero(zeros)
            doubtful[at] |= distances(starts[at[0]], ends[at[1]], "lat, lon") > APART_KM
            some = [slice(None, None, size // MOST_SAMPLED + 1) for size in minutes.shape]
            km = distances(starts[some[0], None], ends[some[1]], "lat, lon")
            if (kph := straight_kph(km, minutes[some[0], some[1]])) is not None:
                warn_of_speed(self.table, kph)
        # One station and one zone with no time between them is a textbook queue.
        if doubtful.any() and minutes.size > 1:
            faults.warn(
                f"{name} gives 0 minutes for {counted(np.count_nonzero(doubtful), 'pair')} of different places, which "
                f"counts as no time at all. {first(doubtful)} Leave the cell empty if the pair cannot be travelled."
            )

    def misspelling(self, destination: str) -> str:
        """A sentence on the id that this table may have in place of one that it lacks."""
        near = difflib.get_close_matches(destination, self.unknown, n=1)
        return f' {self.table.name} has "{near[0]}": is that the same place?' if near else ""

    def between(self, origins: Places, destinations: Places) -> tuple[Floats, Floats | None]:
        rows, columns, used = self._among(origins, destinations)

        def matrix(values: Floats, missing: float) -> Floats:
            result = np.full((len(origins.ids), len(destinations.ids)), missing)
            result[rows[used], columns[used]] = values[used]
            return result

        return matrix(self.minutes, np.inf), None if self.ranks is None else matrix(self.ranks, np.nan)
