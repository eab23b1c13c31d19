import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import simopt
from simulations.earthquake.reality import Reality
from simulations.earthquake.response import Response
from tests.earthquake_cases import cases, load, rows
from tests.support import CASES, means, realistic

pytestmark = pytest.mark.solver


def deaths(**reality):
    case = simopt.load(CASES / "earthquake-eight-towns", budget=40, teams=2, reality={"injured_scale": 1} | reality)
    return means(realistic(case, "optimal", 8))["death_risk"]


@pytest.mark.parametrize(
    ("neutral", "worse"),
    [
        ({"injured_scale": 1}, {"injured_scale": 1.3}),
        ({"injured_cv": 0}, {"injured_cv": 2}),
        ({"travel_scale": 1}, {"travel_scale": 1.5}),
        ({"rescue_minutes": 0}, {"rescue_minutes": 20}),
        ({"vehicles": 1000}, {"vehicles": 10}),
        ({"treatment_minutes": 0, "bays": 1}, {"treatment_minutes": 5, "bays": 5}),
        ({"treatment_minutes": 5, "bays": 1000}, {"treatment_minutes": 5, "bays": 5}),
        ({"muster_minutes": 0}, {"muster_minutes": 60}),
        ({"retrofit_failure": 0}, {"retrofit_failure": 0.5}),
        ({"dispatch": "model"}, {"dispatch": "nearest", "injured_scale": 1}),
        ({"fresh_earthquakes": False, "smooth_cara": False, "travel_cv": 0}, {"travel_scale": 3}),
    ],
    ids=lambda keys: " ".join(keys),
)
def test_each_key_costs_lives_and_its_neutral_value_does_not(neutral, worse):
    before = deaths()
    assert deaths(**neutral) == before < deaths(**worse)


VALLEY = {
    "budget": 0,
    "roads": rows("roads", ("r", "town", "h", 20, None, None, None, None, 200)),
    "hospitals": rows("hospitals", ("h", "h", 100)),
    "injured": rows("injured", ("q", "town", 4)),
}


@pytest.mark.parametrize(
    ("reality", "minutes"),
    [
        ({"vehicles": 1}, [20, 60, 100, 140]),
        ({"treatment_minutes": 15, "bays": 2}, [20, 20, 35, 35]),
        ({"travel_scale": 20}, []),
    ],
)
def test_round_trips_bays_and_jams(reality, minutes):
    result = simopt.plan(load(VALLEY))
    world = result.record.problem.world
    response = Response(world, (0,), world.scenarios[0], result.record.prediction.orders[0], Reality(**reality))
    response.run()
    assert [minute for _, minute in response.treated] == minutes


def test_variation_in_travel_costs_lives_where_the_mean_trip_is_just_safe():
    case = VALLEY | {"cara_minutes": [20, 60]}
    assert means(realistic(load(case, reality={"travel_cv": 0}), "optimal", 50))["death_risk"] == 0
    assert means(realistic(load(case, reality={"travel_cv": 0.8}), "optimal", 50))["death_risk"] > 0.2


def test_the_smooth_curve_passes_through_caras_steps_stretched_to_the_case():
    world = load(VALLEY, cara_minutes=[10, 130]).record.problem.world
    minutes = 10 + 2 * np.array([-5, 5, 15, 25, 35, 45, 55, 60, 99])
    assert Reality(smooth_cara=True).death_chance(world, minutes) == approx([0, 0, 0.08, 0.5, 0.69, 0.83, 0.93, 1, 1])
    slow = VALLEY | {"cara_minutes": [0, 40]}
    smooth, straight = (
        means(realistic(load(slow, reality={"smooth_cara": each}), "optimal", 200)) for each in (True, False)
    )
    assert smooth["death_risk"] > straight["death_risk"]


@given(cases() | cases(whole_teams=True))
def test_each_rule_keeps_to_roads_beds_and_teams_and_none_beats_the_model(case):
    result = simopt.plan(load(case, reality={"dispatch": "nearest"}))
    world, plan, reality = (
        result.record.problem.world,
        result.record.decision.plan,
        result.record.problem.assumptions.all_dropped,
    )
    for scenario, least in zip(world.scenarios, result.record.prediction.details["death_risk"], strict=True):
        standing, risks = world.as_it_stands(scenario, plan.retrofits), []
        for rule in (reality.reroute, reality.dispatch):
            response = Response(world, plan.teams, standing, rule(standing, plan.teams))
            response.run()
            assert not response.faults
            risks.append(
                scenario.injured.sum() - sum(p.weight * (1 - world.death_chance(at)) for p, at in response.treated)
            )
        assert approx(least, abs=1e-5) == risks[0] <= risks[1] + 1e-5
