import numpy as np
import pytest

from simopt.core.metrics import MINUTES, SHARE, Interval, Metric
from simopt.studies.intervals import interval
from simopt.studies.modelled import replay_until_settled
from simopt.studies.verdicts import verdict
from simulations.ambulances.replay import replay
from simulations.streams import Streams
from simulations.tallies import Replication, Tally
from tests.ambulance_worlds import paper_chain, world_of


def covers(found, truth):
    return found.low <= truth <= found.high


def about_95_percent(hits):
    """Within three standard errors of 95%."""
    return abs(np.mean(hits) - 0.95) <= 3 * np.sqrt(0.95 * 0.05 / len(hits))


@pytest.mark.slow
def test_the_replays_intervals_cover_the_truth_about_95_percent_of_the_time():
    # One zone to a region, so that the paper's chain is the exact truth.
    world = world_of([1.2, 0.8], [[3, 9], [8, 4]], 2, target_minutes=5)
    truth = paper_chain(world, (1, 1))
    hits = {name: [] for name in truth}
    for seed in range(400):
        runs = [replay(world, (1, 1), Streams(seed, run), calls=500) for run in range(5)]
        for name, value in truth.items():
            hits[name].append(covers(interval([run.tallies[name] for run in runs], "minutes" not in name), value))
    assert all(about_95_percent(each) for each in hits.values()), {name: np.mean(each) for name, each in hits.items()}


@pytest.mark.slow
@pytest.mark.parametrize("truth", [100.0, 101.0, 101.4, 101.7, 102.0, 102.5])
def test_stopping_when_the_verdict_is_clear_keeps_the_coverage(truth):
    # The band ends at 102, and the first look has a standard error of 0.3.
    rng, metrics = np.random.default_rng(0), {"x": Metric("x", MINUTES)}
    hits, verdicts = [], []
    for _ in range(1000):
        values = rng.normal(truth, 1.9, 640)
        found = replay_until_settled(
            lambda count, values=values: [Replication({"x": Tally(value, 1, 0)}, 10_000) for value in values[:count]],
            {"x": 100.0},
            metrics,
            0.02,
        )
        hits.append(covers(found.intervals["x"], truth))
        verdicts.append(found.verdicts["x"])
    # After several looks the interval errs on the wide side.
    assert 0.95 - 2 * np.sqrt(0.95 * 0.05 / len(hits)) <= np.mean(hits) <= 0.985
    assert verdicts.count("confirmed" if truth >= 102 else "refuted") <= 50


@pytest.mark.parametrize("expected_clusters", [0.5, 2, 5, 20])
def test_rare_events_in_clusters_are_covered(expected_clusters):
    rng, runs, calls, size = np.random.default_rng(0), 40, 10_000, 1.5
    truth = expected_clusters * size / (runs * calls)
    hits = []
    for _ in range(500):
        totals = [rng.geometric(1 / size, count).sum() for count in rng.poisson(expected_clusters / runs, runs)]
        hits.append(covers(interval([Tally(total, calls) for total in totals], is_share=True), truth))
    assert np.mean(hits) >= 0.94


@pytest.mark.parametrize(("total", "is_share"), [(0, True), (1000, True), (3000, False)])
def test_what_was_never_seen_still_has_a_width(total, is_share):
    found = interval([Tally(total, 1000, span=1 if is_share else 9)] * 10, is_share)
    assert found.mean == total / 1000 and found.high - found.low >= 3 / 10_000


@pytest.mark.parametrize(
    ("predicted", "low", "high", "unit", "expected"),
    [
        (10, 9.85, 10.15, MINUTES, "confirmed"),
        (10, 10.05, 10.15, MINUTES, "confirmed"),
        (10, 9, 11, MINUTES, "inconclusive"),
        (10, 10.1, 10.3, MINUTES, "inconclusive"),
        (10, 10.21, 10.3, MINUTES, "refuted"),
        (10, 9.5, 9.79, MINUTES, "refuted"),
        (0, 0, 0.001, SHARE, "confirmed"),
        (0, 0.003, 0.004, SHARE, "refuted"),
    ],
)
def test_verdicts(predicted, low, high, unit, expected):
    assert verdict(predicted, Interval((low + high) / 2, low, high), unit, 0.02) == expected


def test_a_doubted_replay_settles_nothing():
    run = Replication({"x": Tally(1000, 1000, 0)}, 1000, unsettled_load=0.995)
    assert replay_until_settled(
        lambda count: [run] * count, {"x": 1.0}, {"x": Metric("x", MINUTES)}, 0.02
    ).verdicts == {"x": "inconclusive"}
