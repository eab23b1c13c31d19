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

    def covers(self, points: Floats) -> np.ndarray:
        points = self._in_its_degrees(points)
        return ((points >= self.points.min(axis=0)) & (points <= self.points.max(axis=0))).all(axis=1)

    def medians(self, measure: str, points: Floats) -> Floats:
        """In g, at the nearest point of the grid. The grid holds percent g, whatever its units say."""
        if FIELDS[measure] not in self.columns:
            raise InputError(
                f"{self.name}: it has no column {FIELDS[measure]}, which the fragilities in {measure} need."
            )
        values = self.columns[FIELDS[measure]][KDTree(self.points).query(self._in_its_degrees(points))[1]] / 100
        if not ((values >= 0) & (values < 100)).all():
            raise InputError(
                f"{self.name}: its {FIELDS[measure]} is missing, negative or absurd at a place of the case."
            )
        return values

    def _in_its_degrees(self, points: Floats) -> Floats:
        """A grid that crosses the date line counts on past 180."""
        west = self.points[:, 0].min()
        return np.column_stack([np.where(points[:, 0] < west, points[:, 0] + 360, points[:, 0]), points[:, 1]])
