"""The `[reality]` of an earthquake case."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from policies.earthquake.rules import Rules
from simopt.core.metrics import PEOPLE, Metric
from simopt.core.reality import Assumptions, Tabulate, check_keys, dropping
from simopt.core.user_code import UserFunction
from simopt.files.reading import Reader
from simopt.problems.earthquake.assets import Assets
from simopt.problems.earthquake.damage import MOST_INJURED
from simulations.arrays import Floats
from simulations.earthquake.hazard import Hazard
from simulations.earthquake.reality import Reality
from simulations.earthquake.world import World

PERCENTILES = (10, 50, 90, 99)
OVER_FRESH_EARTHQUAKES = {
    "death_risk": Metric("Mean deaths over all earthquakes", PEOPLE),
    "untreated": Metric("Mean injured left untreated over all earthquakes", PEOPLE),
}


def read_reality(
    given: Mapping[str, Any], world: World, hazard: Hazard | None, assets: Assets, zones: list[str], reader: Reader
) -> Assumptions[Reality] | None:
    values, is_fresh = dict(given), bool(given.get("fresh_earthquakes"))
    check_keys(Reality, given, reader)
    if is_fresh and hazard is None:
        reader.key_fault("reality.fresh_earthquakes", "it needs a [hazard] to draw them from.")
    if given.get("injured_scale", 1) * sum(scenario.injured.sum() for scenario in world.scenarios) > MOST_INJURED:
        reader.key_fault("reality.injured_scale", f"it takes the injured over the limit of {MOST_INJURED:,}.")
    reader.faults.stop_if_any()

    bridges = hazard.fragile_bridges.members if hazard else []
    rules = Rules(world, np.concatenate([np.empty(0, dtype=np.int64), *bridges]))
    if isinstance(rule := given.get("dispatch"), UserFunction):
        values["dispatch"] = partial(rules.to_the_nearest, turn=partial(_turn, rule, zones, list(assets.hospitals)))
    elif rule is not None:
        values["dispatch"] = rules.to_the_nearest if rule == "nearest" else None
    if "fresh_earthquakes" in given:
        values["fresh_earthquakes"] = hazard if is_fresh else None
    tables: dict[str, Tabulate] = {"spread": partial(_spread, np.ones(1) if is_fresh else world.weights)}
    if is_fresh and bridges:
        tables["closures"] = partial(_closures, [assets.bridge_of[roads.item(0)] for roads in bridges])
    # Fresh earthquakes give a mean, so the effects must not be measured from a worst case.
    averaged = is_fresh and world.objective != "expected"
    found = dropping(Reality(rules.by_the_model, averaged), values, ["death_risk"], tables)
    return replace(found, metrics=OVER_FRESH_EARTHQUAKES) if found and averaged else found


def _turn(
    function: UserFunction, zones: list[str], hospitals: list[str], zone: int, hospital: int, minute: float
) -> float | None:
    turn = function(zones[zone], hospitals[hospital], minute)
    if turn is not None and not (isinstance(turn, numbers.Real) and turn == turn):
        raise function.returned_wrongly(turn, "a number, or None")
    return None if turn is None else float(turn)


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
