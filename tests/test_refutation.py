"""The check can fail: a fault in any stage of a model is refuted. The stages are its routes or distances, its formula,
and its totals."""

from dataclasses import replace

import numpy as np
import pytest

import simopt
from policies.aeds import prediction as aed_prediction
from policies.ambulances import chain
from policies.ambulances import metrics as ambulance_metrics
from policies.ambulances import prediction as ambulance_prediction
from policies.ambulances.deployment import Deployment
from policies.earthquake import contraction
from policies.earthquake import prediction as earthquake_prediction
from policies.physicians import index, routes
from simulations.network import Network
from simulations.physicians.world import RoutesTo
from tests.earthquake_cases import load, rows
from tests.simulations.ambulances.test_reality import line
from tests.support import CASES, CLEAN, ROOT, predicted

REGION, EIGHT_TOWNS = CASES / "physicians-region", CASES / "earthquake-eight-towns"
CLUSTER, SCHOOL = CASES / "aeds-cluster", ROOT / "examples" / "aeds-two-stairs"


@pytest.fixture
def spoil(monkeypatch):
    """Replace a function by `faulty(sound, *arguments)`."""

    def patch(home, name, faulty):
        sound = getattr(home, name)
        monkeypatch.setattr(home, name, lambda *arguments, **keywords: faulty(sound, *arguments, **keywords))

    return patch


def in_the_wrong_world(fault):
    return lambda sound, world, *rest: sound(fault(world), *rest)


def assert_refuted(result, metric, words=""):
    assert result.metrics[metric]["verdict"] == "refuted"
    assert words in " ".join(result.warnings)


# Ambulances.


def on_roads():
    case = {"problem": "ambulances", "service_minutes": 30, **line().tables}
    return simopt.validate(case, "current", replications=10)


def test_ambulances_with_no_fault_are_not_refuted():
    assert "refuted" not in on_roads().to_frame().verdict.tolist()


@pytest.mark.parametrize("factor", [0.5, 1.001])
def test_ambulances_times_that_are_not_the_roads(factor, spoil):
    spoil(Network, "minutes_between", lambda sound, *arguments: factor * sound(*arguments))
    assert_refuted(on_roads(), "response_minutes", "fastest")


def test_ambulances_formula_that_forgets_travel_in_the_busy_time(monkeypatch):
    def faulty(deployment):
        world = deployment.world
        return chain.evaluate(Deployment(replace(world, minutes=0 * world.minutes), deployment.plan))

    monkeypatch.setitem(ambulance_prediction.EVALUATORS, "chain", faulty)
    assert_refuted(simopt.validate(CLEAN, replications=10), "blocking")


def test_ambulances_total_that_weighs_the_zones_alike(monkeypatch):
    monkeypatch.setattr(ambulance_metrics, "_per_call", lambda deployment, values: float(values.sum(axis=0).mean()))
    assert_refuted(on_roads(), "response_minutes")


# Earthquakes.


def earthquake():
    return simopt.validate(simopt.load(EIGHT_TOWNS, teams=0), {"retrofit_hospitals": ["Bay Municipal"]})


def two_earthquakes():
    case = {
        "budget": 0,
        "roads": rows("roads", ("r", "town", "h", 50)),
        "hospitals": rows("hospitals", ("h", "h", 100)),
        "injured": rows("injured", ("large", "town", 40), ("small", "town", 30)),
    }
    return simopt.validate(load(case, objective="worst"))


def in_each_scenario(fault):
    return in_the_wrong_world(lambda world: replace(world, scenarios=tuple(map(fault, world.scenarios))))


def test_earthquake_with_no_fault_is_confirmed():
    assert earthquake().confirmed and two_earthquakes().confirmed


def test_earthquake_shortcuts_that_are_too_quick(spoil):
    def halved(sound, *arguments):
        tails, heads, minutes = sound(*arguments)
        return tails, heads, minutes / 2

    spoil(contraction, "_shortcuts", halved)
    # The search that finds a shortcut's roads stops at its minutes.
    spoil(contraction, "dijkstra", lambda sound, *arguments, limit, **keywords: sound(*arguments, **keywords))
    assert_refuted(earthquake(), "death_risk")


def test_earthquake_routes_that_are_blind_to_closures(spoil):
    blind = in_each_scenario(lambda scenario: replace(scenario, capacity=np.full(len(scenario.roads), np.inf)))
    spoil(earthquake_prediction, "predict", blind)
    assert_refuted(earthquake(), "death_risk", "closed road")


def test_earthquake_formula_with_one_bed_too_many(spoil):
    roomier = in_each_scenario(lambda scenario: replace(scenario, beds=scenario.beds + np.array([0, 0, 1])))
    spoil(earthquake_prediction, "predict", roomier)
    assert_refuted(earthquake(), "death_risk", "overfills")


def test_earthquake_formula_with_the_wrong_curve_of_death(spoil):
    spoil(earthquake_prediction, "predict", in_the_wrong_world(lambda world: replace(world, cara_minutes=(20, 125))))
    assert_refuted(earthquake(), "death_risk")


def test_earthquake_total_that_takes_the_mean_for_the_worst(spoil):
    spoil(earthquake_prediction, "predict", in_the_wrong_world(lambda world: replace(world, objective="expected")))
    assert_refuted(two_earthquakes(), "death_risk")


# Physicians.


def physicians(**keys):
    return simopt.validate(simopt.load(REGION, **keys), "current")


def with_each_pairs_routes(fault):
    """The index is then worked out from the faulty routes' true minutes, so that only a check of them can object."""

    def faulty(sound, world, *rest):
        found, _ = sound(world, *rest)
        found = [{origin: fault(own) for origin, own in each.by_origin().items()} for each in found]
        minutes = np.full((20, world.towns, world.towns), np.inf)
        for destination, by_origin in enumerate(found):
            for origin, own in by_origin.items():
                times = sorted(world.travel.network.minutes[route // 2].sum() for route in own)
                minutes[: len(own), origin, destination] = times
        minutes[0][world.together] = 0
        return tuple(map(RoutesTo.packed, found)), minutes

    return faulty


@pytest.mark.parametrize("finder", ["shortest_first", "min_cost_flow"])
def test_physicians_with_no_fault_are_confirmed(finder, spoil):
    spoil(index, "find_routes", with_each_pairs_routes(lambda own: own))
    assert physicians(routes=finder).confirmed


def test_physicians_routes_with_their_times_halved(spoil):
    def halved(sound, *arguments):
        found, minutes = sound(*arguments)
        return found, minutes / 2

    sound_figure = predicted(simopt.plan(REGION, "current"))["mean_accessibility"]
    spoil(index, "find_routes", halved)
    result = physicians()
    assert_refuted(result, "mean_accessibility")
    assert result.metrics["mean_accessibility"]["modelled"]["mean"] == pytest.approx(sound_figure, rel=0.01)


@pytest.mark.parametrize("finder", ["shortest_first", "min_cost_flow"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda own: own[:1] * 5, "share a road"),
        (lambda own: own[:1], "leave out"),
        (lambda own: [route[:-1] for route in own], "cannot be driven"),
        (lambda own: [route[::-1] for route in own], "cannot be driven"),
        (lambda own: own[::-1], "not as short"),
    ],
)
def test_physicians_routes_that_are_not_what_the_index_needs(fault, words, finder, spoil):
    spoil(index, "find_routes", with_each_pairs_routes(fault))
    assert_refuted(physicians(routes=finder), "mean_accessibility", words)


def test_physicians_routes_found_by_counting_roads_and_not_minutes(spoil):
    def by_roads(sound, network):
        links = sound(network)
        return links._replace(ticks=np.full_like(links.ticks, 10**9))

    spoil(routes, "_links", by_roads)
    assert_refuted(physicians(), "mean_accessibility", "not as short")


def test_physicians_formula_with_the_wrong_chance_of_failure(spoil):
    spoil(index, "predict", in_the_wrong_world(lambda world: replace(world, alpha=0.6)))
    assert_refuted(physicians(), "mean_accessibility")


def test_physicians_total_with_the_towns_people_mixed_up(spoil):
    spoil(index, "predict", in_the_wrong_world(lambda world: replace(world, population=world.population[::-1])))
    assert_refuted(physicians(), "min_physicians_per_person")


# AEDs.


def on_floors():
    return simopt.validate(simopt.load(CLUSTER, devices=2, walk_speed=60), replications=10)


def at_spots():
    points = simopt.load(SCHOOL).tables["points"]
    busy_middles = points.assign(usage=np.where(points.id.str.contains("middle"), 10, 1))
    return simopt.validate(simopt.load(SCHOOL, reality={}, points=busy_middles), replications=10)


def test_aeds_with_no_fault_are_not_refuted():
    assert "refuted" not in [*on_floors().to_frame().verdict, *at_spots().to_frame().verdict]


def test_aeds_distances_that_are_not_the_walkways(spoil):
    spoil(Network, "minutes_between", lambda sound, *arguments: 0.8 * sound(*arguments))
    result = at_spots()
    assert_refuted(result, "mean_distance")
    assert_refuted(result, "worst_distance")


def test_aeds_distances_that_forget_the_hub(spoil):
    def without_hub(world):
        buildings = tuple(replace(each, hub_distance=0) for each in world.shape.buildings)
        return replace(world, shape=replace(world.shape, buildings=buildings))

    spoil(aed_prediction, "predict", in_the_wrong_world(without_hub))
    assert_refuted(on_floors(), "mean_distance")


def test_aeds_formula_that_forgets_the_way_back(spoil):
    def one_way(world):
        return replace(world, rescue=replace(world.rescue, walk_speed=2 * world.rescue.walk_speed))

    spoil(aed_prediction, "predict", in_the_wrong_world(one_way))
    assert_refuted(on_floors(), "survival")


def test_aeds_total_that_weighs_the_points_alike(spoil):
    def alike(world):
        usage = world.shape.usage
        return replace(world, shape=replace(world.shape, usage=np.full(len(usage), 1 / len(usage))))

    spoil(aed_prediction, "predict", in_the_wrong_world(alike))
    assert_refuted(at_spots(), "mean_distance")
