"""A newcomer's slips in three small tables, and what is said of each."""

from pathlib import Path

import pytest

import simopt
from tests.support import command

FILES = {
    "zones.csv": "id,calls_per_hour\nHarbour,0.9\nRiverside,0.5\n",
    "stations.csv": "id,vehicles\nCentral,0\nNorth,3\n",
    "travel.csv": "station,Harbour,Riverside\nCentral,3,6\nNorth,9,11\n",
    "case.toml": 'problem = "ambulances"\nservice_minutes = 40\n'
    + "".join(f'{key} = "{key}.csv"\n' for key in ("zones", "stations", "travel")),
}


def write(*edits):
    for name, text in FILES.items():
        for _, old, new in (edit for edit in edits if name.startswith(edit[0])):
            text = text.replace(old, new)
        Path(name).write_text(text)


def test_the_sound_case_has_no_warning_and_the_terminal_gives_its_gain():
    write()
    assert not simopt.plan(".").warnings and simopt.load(".").keys["vehicles"] == 3
    assert "9.71 to 4.07 min Mean response of the calls served, predicted for today" in " ".join(
        command("run", ".", "--replications=2").out.split()
    )


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (("zones", "0.9", "21.6"), "Are the calls by the day"),
        (("zones", "0.9", "5"), "of calls, which do not count in response_minutes"),
        (("travel", "3,6\nNorth,9,11", "180,360\nNorth,540,660"), 'time_unit = "seconds"'),
        (("travel", "3,6", ",6"), 'no time for 1 pair, which then cannot be travelled. The first is from "Central"'),
    ],
)
def test_a_likely_slip_is_warned_of(edit, said):
    write(edit)
    assert said in " ".join(simopt.plan(".").warnings)


def test_other_headers_get_the_whole_line_to_write_and_the_matrix_is_not_blamed():
    write(("zones", "id,", "District,"))
    (fault,) = simopt.check(".")
    line = fault.partition("write ")[2].removesuffix(".")
    write(("zones", "id,", "District,"), ("case", 'zones = "zones.csv"', line))
    assert not simopt.check(".")


def test_a_column_of_vehicles_under_another_name_is_pointed_out():
    write(("stations", "vehicles", "Ambulances"))
    assert 'columns = { vehicles = "Ambulances" }' in simopt.check(".")[0]


def test_a_misspelt_zone_in_the_matrix_is_named():
    write(("travel", "Riverside", "River side"))
    assert 'travel.csv has "River side"' in simopt.check(".")[0]
