import json
import re
from pathlib import Path

import pandas as pd

import simopt
from tests.support import CLEAN, ROOT


def page(result):
    result.report("report.html")
    return Path("report.html").read_text(encoding="utf-8")


def map_of(html):
    return json.loads(re.search(r'newPlot\("figure-1", \{\.\.\.(.*), config', html)[1])


def test_the_map_has_the_roads_the_zones_and_the_plan():
    result = simopt.plan(ROOT / "examples" / "ambulances-town", "current")
    html = page(result)
    figure = map_of(html)
    layers = {layer["name"]: layer for layer in figure["data"]}
    assert len(layers["Zone"]["x"]) == len(result.tables["zones"])
    assert layers["Staffed station"]["text"] == [str(count) for count in result.plan["vehicles"].values()]
    assert figure["layout"]["shapes"][0]["path"].count("M") > 2000
    assert not re.search(r"<(script|link|img)[^>]* (src|href)=\"http", html)


def test_a_case_with_no_coordinates_has_the_table_and_says_why_there_is_no_map():
    result = simopt.validate(CLEAN, replications=2)
    html = page(result)
    assert f"{result.metrics['response_minutes']['modelled']['mean']:.3f}" in html
    assert ">inconclusive<" in html and "no coordinates" in html


def test_names_stay_text_in_the_page_and_the_terminal():
    name = "</script><b>高松 [red]"
    places = pd.DataFrame({"id": [name], "x": 0, "y": 0, "calls_per_hour": 1})
    keys = {"problem": "ambulances", "name": name, "vehicles": 1, "service_minutes": 5}
    result = simopt.plan(keys | {"metric": "euclidean", "minutes_per_unit": 1, "zones": places, "stations": places})
    html = page(result)
    assert "</script><b>" not in html and "<h1>&lt;/script&gt;&lt;b&gt;高松 [red]</h1>" in html
    assert all(layer["hovertext"][0].startswith("&lt;/script&gt;&lt;b&gt;高松") for layer in map_of(html)["data"])
    assert str(result).count(name) == 2
