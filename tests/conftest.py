import os

# The tests run one to a core, and BLAS threads on top of that only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import ROOT

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), derandomize=False, max_examples=1000)
settings.register_profile("smoke", settings.get_profile("quick"), max_examples=5)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "real_data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def real_data():
    folder = Path(os.environ.get("SIMOPT_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real cities are other people's data, and are not in ../shared/data")
    return folder


@pytest.fixture
def published():
    folder = Path(os.environ.get("SIMOPT_TEST_DATA", ROOT.parent / "shared" / "data")).parent / "files"
    if not folder.is_dir():
        pytest.skip("the published files are other people's data, and are not in ../shared/files")
    return folder


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
