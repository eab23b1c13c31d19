import pytest

from simopt.core.settings import parse_override
from simopt.errors import InputError
from simopt.studies.values import parse_vary

PATHS = [r"C:\data\z.csv", r"c:\temp\new.csv", "D:/data/z.csv", "C:z.csv", r"\\server\temp\z.csv", r".\temp\new.csv"]


@pytest.mark.parametrize("quote", ["", '"', "'"])
@pytest.mark.parametrize("path", PATHS)
def test_a_windows_path_is_neither_a_range_nor_escapes(path, quote):
    typed = f"{quote}{path}{quote}"
    assert parse_override(f"zones={typed}") == ("zones", path)
    assert parse_vary([f"zones={typed}"]) == {"zones": [path]}
    assert parse_vary([f"zones={typed},{typed}"]) == {"zones": [path, path]}


def test_a_path_in_a_table_may_have_single_or_doubled_backslashes():
    for typed in (r"C:\temp\z.csv", r"C:\\temp\\z.csv"):
        assert parse_override(f'zones={{path = "{typed}"}}')[1] == {"path": r"C:\temp\z.csv"}


@pytest.mark.parametrize("values", ["1:5", "1:x:1", "a:b:c"])
def test_a_mistyped_range_is_still_told_what_a_range_is(values):
    with pytest.raises(InputError, match="start:stop:step"):
        parse_vary([f"vehicles={values}"])
