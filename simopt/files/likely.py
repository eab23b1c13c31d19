"""Which of a table's headers could be a column that it lacks, by their names and by what is below them."""

import difflib
import re
from collections.abc import Mapping, Sequence

from simopt.files import numerals
from simopt.files.headers import plain

# Our columns that hold names or dates. The others hold numbers.
NAMES = {"id", "from", "to", "node", "zone", "scenario", "road", "roads", "hospital", "building", "cluster", "spot"}
NAMES |= {"fragility", "measure", "kind", "retrofit", "station", "shift", "type", "start"}
COORDINATES = {"x", "y", "latitude", "longitude"}
DATES = {"time"}
# Parts of the headers that other people give our columns.
HINTS = {
    "id": "name code key no 名称 番号 コード",
    "from": "source origin start tail src",
    "to": "target dest end head dst",
    "minutes": "min time dur cost",
    "metres": "meter length dist",
    "population": "pop people resid inhab 人口",
    "calls_per_hour": "call rate demand",
    "vehicles": "ambul unit fleet 台数",
    "capacity": "bed cap 病床",
    "physicians": "doctor staff 医師",
    "time": "receiv call creat date 覚知 日時",
    "zone": "area district region station ward 地区",
    "lat": "north 緯度",
    "lon": "east lng 経度",
}
CLOCK = re.compile(r"\d[:h時]\d|\d{9}")


def likely_headers(column: str, samples: Mapping[str, Sequence[str]]) -> list[str]:
    """The most likely first. `samples` has some filled cells below each header that is not yet spoken for."""

    def likeness(title: str) -> float:
        hinted = sum(hint in plain(title) for hint in [plain(column), *HINTS.get(column, "").split()])
        return hinted + difflib.SequenceMatcher(None, plain(column), plain(title)).ratio()

    ours = set(map(plain, {*HINTS, *COORDINATES} - (NAMES if column in NAMES else set()))) - {plain(column)}
    possible = [title for title, cells in samples.items() if _could_hold(column, cells)]
    # A header that is one of our other names is offered only for want of any other.
    return sorted([title for title in possible if plain(title) not in ours] or possible, key=likeness, reverse=True)


def _could_hold(column: str, cells: Sequence[str]) -> bool:
    if not cells:
        return False
    are_numbers = 2 * sum(numerals.is_number(cell) or numerals.seconds(cell) >= 0 for cell in cells) > len(cells)
    are_times = 2 * sum(bool(CLOCK.search(cell)) for cell in cells) > len(cells)
    if column in DATES:
        return are_times or (are_numbers and 2 * len(set(cells)) > len(cells))
    if column not in NAMES:
        return are_numbers
    are_fractions = any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in cells) and are_numbers
    is_unique = column != "id" or 10 * len(set(cells)) >= 9 * len(cells)
    return is_unique and not (are_times and not are_numbers) and not (are_fractions and column != "id")
