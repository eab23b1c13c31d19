"""Whatever state Numba's cache is in, the function is compiled again and the run goes on."""

import shutil
from pathlib import Path

import numba
import pytest

from policies.compiled import compiled


def double(number):
    return 2 * number


def is_from_the_cache():
    function = compiled(double)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    assert not is_from_the_cache()


DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "hole": lambda data: data[:200] + bytes(len(data[200:1500])) + data[1500:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_made_again(suffix, damage):
    (file,) = Path("cache").rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert not is_from_the_cache() and is_from_the_cache()


def test_a_folder_that_can_no_longer_be_written_is_done_without():
    function = compiled(double)
    shutil.rmtree("cache")
    Path("cache").touch()
    assert function(21) == 42
