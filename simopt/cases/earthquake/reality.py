"""The `[reality]` of an earthquake case."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from policies.earthquake.rules import Rules
from simopt.cases.earthquake.assets import Assets
from simopt.cases.earthquake.damage import MOST_INJURED
from simopt.cases.reading import Reader
from simopt.cases.realism import (
    Assumption,
    Minutes,
    Realism,
    Rule,
    Scale,
    Tabulate,
    Variation,
    check_rule,
    given,
    realism,
    require,
)
from simopt.cases.settings import Count, Flag, Section, Share
from simopt.cases.user_code import UserFunction
from simulations.arrays import Floats
from simulations.earthquake.hazard import Hazard
from simulations.earthquake.reality import Reality
from simulations.earthquake.world import Scenario, World

PERCENTILES = (10, 50, 90, 99)
ASSUMPTIONS = [
    Assumption("meeting fresh earthquakes", ("fresh_earthquakes",)),
    Assumption("the number of injured", ("injured_scale",)),
    Assumption("variation in the injured", ("injured_cv",)),
    Assumption("the speed of travel", ("travel_scale",)),
    Assumption("variation in travel", ("travel_cv",)),
    Assumption("the smooth Cara curve", ("smooth_cara",)),
    Assumption("rescue over time", ("rescue_minutes",)),
    Assumption("having few vehicles", ("vehicles",)),
    Assumption("queueing for treatment", ("treatment_minutes", "bays")),
    Assumption("mustering the teams", ("muster_minutes",)),
    Assumption("the failure of retrofits", ("retrofit_failure",)),
    Assumption("the dispatch rule", ("dispatch",)),
]


class RealitySettings(Section):
    fresh_earthquakes: Flag | None = None
    injured_scale: Scale | None = None
    injured_cv: Variation | None = None
    travel_scale: Scale | None = None
    travel_cv: Variation | None = None
    smooth_cara: Flag | None = None
    rescue_minutes: Minutes | None = None
    vehicles: Count | None = None
    treatment_minutes: Minutes | None = None
    bays: Count | None = None
    muster_minutes: Minutes | None = None
    retrofit_failure: Share | None = None
    dispatch: Rule | None = None


def read_reality(
    settings: RealitySettings, world: World, hazard: Hazard | None, assets: Assets, zones: list[str], reader: Reader
) -> Realism | None:
    values = given(settings)
    require(values, reader, treatment_minutes=("bays",), bays=("treatment_minutes",))
    check_rule(values, "dispatch", ("model", "nearest"), reader)
    if settings.fresh_earthquakes and hazard is None:
        reader.key_fault("reality.fresh_earthquakes", "it needs a [hazard] to draw them from.")
    if (settings.injured_scale or 1) * sum(scenario.injured.sum() for scenario in world.scenarios) > MOST_INJURED:
        reader.key_fault("reality.injured_scale", f"it takes the injured over the limit of {MOST_INJURED:,}.")
    reader.faults.stop_if_any()

    bridges = hazard.fragile_bridges.members if hazard else []
    rules = Rules(world, np.concatenate([np.empty(0, dtype=np.int64), *bridges]))
    if isinstance(settings.dispatch, UserFunction):
        values["dispatch"] = partial(
            rules.to_the_nearest, turn=partial(_turn, settings.dispatch, zones, list(assets.hospitals))
        )
    elif "dispatch" in values:
        values["dispatch"] = rules.to_the_nearest if settings.dispatch == "nearest" else None
    if "fresh_earthquakes" in values:
        values["fresh_earthquakes"] = hazard if settings.fresh_earthquakes else None
    tables: dict[str, Tabulate] = {
        "spread": partial(_spread, np.ones(1) if settings.fresh_earthquakes else world.weights)
    }
    if settings.fresh_earthquakes and bridges:
        tables["closures"] = partial(_closures, [assets.bridge_of[roads.item(0)] for roads in bridges])
    # Fresh earthquakes give a mean, so the effects must not be measured from a worst case.
    averaged = bool(settings.fresh_earthquakes) and world.objective != "expected"
    found = realism(Reality(rules.by_the_model, averaged), values, ASSUMPTIONS, ["death_risk"], tables, _scaled)
    return replace(found, statistic="the mean over all earthquakes") if found and averaged else found


def _turn(
    function: UserFunction, zones: list[str], hospitals: list[str], zone: int, hospital: int, minute: float
) -> float | None:
    turn = function(zones[zone], hospitals[hospital], minute)
    if turn is not None and not (isinstance(turn, numbers.Real) and turn == turn):
        raise function.returned_wrongly(turn, "a number, or None")
    return None if turn is None else float(turn)


def _scaled(world: World, reality: Reality) -> World:
    def scaled(scenario: Scenario) -> Scenario:
        injured, minutes = scenario.injured * reality.injured_scale, scenario.minutes * reality.travel_scale
        return replace(scenario, injured=injured, minutes=minutes, spared=scenario.spared and scaled(scenario.spared))

    network = replace(world.roads.network, minutes=world.roads.network.minutes * reality.travel_scale)
    return replace(world, roads=replace(world.roads, network=network), scenarios=tuple(map(scaled, world.scenarios)))


def _spread(weights: Floats, details: Mapping[str, Floats]) -> pd.DataFrame:
    """The deaths in one earthquake, over all that were replayed, each scenario's with its weight."""
    deaths = details["deaths"].ravel()
    chances = np.tile(weights, len(details["deaths"]))
    rows = {"mean": np.average(deaths, weights=chances)}
    for percent in PERCENTILES:
        rows[f"{percent}th percentile"] = np.percentile(deaths, percent, weights=chances, method="inverted_cdf")
    rows["most seen"] = deaths[chances > 0].max()
    return pd.DataFrame({"id": list(rows), "deaths": list(map(float, rows.values()))})


def _closures(names: list[str], details: Mapping[str, Floats]) -> pd.DataFrame:
    return pd.DataFrame({"id": names, "closed_share": details["closed"].mean(axis=0)})
