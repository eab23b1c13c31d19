import numpy as np
import pytest
from pytest import approx

import simopt
from tests.aed_cases import building, load, survival
from tests.support import CASES, means, realistic

AT_HAND = [building("a", 1, 0, 0, 1)]


def replayed(**reality):
    return means(realistic(simopt.load(CASES / "aeds-campus", reality={"unavailable": 0} | reality), "aloc", 2))


@pytest.mark.parametrize(
    ("key", "neutral", "value", "metric", "sign"),
    [
        ("arrests_per_year", 0.001, 1e5, "survival", -1),
        ("unavailable", 0, 0.3, "survival", -1),
        ("open_hours", [0, 24], [22, 6], "survival", -1),
        ("speed_cv", 0, 0.6, "shock_within_5_minutes", -1),
        ("search_minutes", 0, 1, "survival", -1),
        ("knows_nearest", True, False, "mean_distance", 1),
        ("ambulance_minutes", 1000, 2.5, "survival", 1),
    ],
)
def test_each_key_moves_the_result_its_way_and_its_neutral_value_does_not(key, neutral, value, metric, sign):
    before = replayed()
    assert replayed(**{key: neutral}) == approx(before, abs=1e-9)
    assert sign * (replayed(**{key: value})[metric] - before[metric]) > 0.01


@pytest.mark.parametrize(
    ("floors", "reality", "share"),
    [
        (1, {"unavailable": 0.3, "open_hours": 12}, 1 - 0.7 * 0.5),
        (2, {"unavailable": 0.3}, 0.3**2),
        # One arrest an hour, and the device is away for half an hour: Erlang's B.
        (1, {"arrests_per_year": 8766, "in_use_minutes": 30}, 0.5 / 1.5),
    ],
)
def test_the_share_that_gets_no_device(floors, reality, share):
    found = realistic(load([building("a", floors, 0, 0, 1)], devices=floors, reality=reality), "optimal", 6)[
        "no_device_share"
    ]
    assert found.low < share < found.high < 1.2 * share


def test_with_no_device_only_the_ambulance_saves_anyone():
    assert realistic(load(AT_HAND, devices=1, reality={"unavailable": 1}), "optimal", 2)["survival"].mean == 0
    found = realistic(load(AT_HAND, devices=1, reality={"unavailable": 1, "ambulance_minutes": 8.25}), "optimal", 6)
    assert found["survival"].low < survival(np.array(360)) < found["survival"].high
