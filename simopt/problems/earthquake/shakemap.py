"""A USGS ShakeMap's grid.xml."""

from xml.etree import ElementTree

import numpy as np
from scipy.spatial import KDTree

from simopt.errors import InputError
from simopt.files.xml import refuse_entities
from simulations.arrays import Floats

FIELDS = {"pga": "PGA", "sa1": "PSA10"}


class ShakeMap:
    def __init__(self, text: str, name: str) -> None:
        self.name = name
        refuse_entities(text, name)
        try:
            root = ElementTree.fromstring(text)
            # The order of the columns differs between versions.
            fields = {
                each.attrib["name"].upper(): int(each.attrib["index"]) - 1 for each in root.iterfind("{*}grid_field")
            }
            grid = np.array(root.findtext("{*}grid_data", "").split(), dtype=float).reshape(-1, len(fields))
            self.columns = {field: grid[:, at] for field, at in fields.items()}
            self.points = np.column_stack([self.columns["LON"], self.columns["LAT"]])
        except (ElementTree.ParseError, KeyError, ValueError, IndexError) as error:
            raise InputError(f"{name}: this is not a ShakeMap's grid.xml ({error}).") from None
        if not len(grid) or not (np.abs(self.points) <= 720).all():
            raise InputError(f"{name}: its grid_data has no usable rows.")
        # At the date line a grid counts on past 180, or back past -180, or wraps. It starts after its widest gap.
        meridians = np.unique(self.points[:, 0] % 360)
        self.west = meridians[(np.diff(meridians, append=meridians[0] + 360).argmax() + 1) % len(meridians)]
        self._grid = self._in_its_degrees(self.points)

    def covers(self, points: Floats) -> np.ndarray:
        points = self._in_its_degrees(points)
        return ((points >= self._grid.min(axis=0)) & (points <= self._grid.max(axis=0))).all(axis=1)

    def medians(self, measure: str, points: Floats) -> Floats:
        """In g, at the nearest point of the grid. The grid holds percent g, whatever its units say."""
        if FIELDS[measure] not in self.columns:
            raise InputError(
                f"{self.name}: it has no column {FIELDS[measure]}, which the fragilities in {measure} need."
            )
        values = self.columns[FIELDS[measure]][KDTree(self._grid).query(self._in_its_degrees(points))[1]] / 100
        if not ((values >= 0) & (values < 100)).all():
            raise InputError(
                f"{self.name}: its {FIELDS[measure]} is missing, negative or absurd at a place of the case."
            )
        return values

    def _in_its_degrees(self, points: Floats) -> Floats:
        """With longitudes counted east from the grid's western edge, and rounded so that the edge itself is on it."""
        return np.column_stack([(points[:, 0] - self.west).round(9) % 360, points[:, 1]]).round(9)
