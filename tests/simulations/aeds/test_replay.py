import numpy as np
import pytest

import simopt
from simopt.studies.intervals import interval
from simulations.aeds import replay
from simulations.streams import Streams
from tests.support import CASES, predicted

CAMPUS, CLUSTER = CASES / "aeds-campus", CASES / "aeds-cluster"


@pytest.mark.parametrize(
    ("claim", "verdict"), [(132, "confirmed"), (134, "confirmed"), (131.5, "refuted"), (140, "refuted")]
)
def test_one_longer_walk_refutes_a_worst_case_and_walks_near_it_confirm_it(claim, verdict):
    document = {"plan": simopt.plan(CAMPUS).plan, "claims": {"worst_distance": claim}}
    assert simopt.validate(CAMPUS, document, replications=2).metrics["worst_distance"]["verdict"] == verdict


@pytest.mark.slow
def test_intervals_cover_the_truth_about_95_percent_of_the_time(monkeypatch):
    monkeypatch.setattr(replay, "ARRESTS", 200)
    result = simopt.plan(simopt.load(CLUSTER, cover_metres=30, walk_speed=30))
    replicate, hits = replay.Replay(result.record.problem.world, result.record.decision.plan).replicate, []
    for seed in range(300):
        runs = [replicate(Streams(seed, run)) for run in range(5)]
        found = {
            name: interval([run.tallies[name] for run in runs], "distance" not in name) for name in predicted(result)
        }
        hits.append(
            [found[name].low - 1e-9 <= value <= found[name].high + 1e-9 for name, value in predicted(result).items()]
        )
    assert (np.mean(hits, axis=0) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(hits))).all()
