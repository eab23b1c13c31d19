"""What a decision maker reads first: the realistic figures, today beside the plan, and what gets worse."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simopt
from simopt.core.metrics import METRES
from simopt.problems.earthquake.closures import closures_of
from simopt.report import answer, summary
from tests.simopt.studies.test_search import aeds, ambulances, earthquake, physicians
from tests.support import CLEAN, ROOT, command

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def uplands(tmp_path_factory):
    return simopt.run(EXAMPLES / "physicians-uplands", "optimal", replications=120, out=tmp_path_factory.mktemp("out"))


def test_the_headline_is_the_realistic_survival_with_todays_beside_it(uplands):
    found, (change, *_) = (
        answer.of_result(uplands.record),
        [each for each in uplands.to_dict()["today"]["changes"] if each["metric"] == "survival"],
    )
    assert change["plan"] == approx(uplands.metrics["survival"]["realistic"]["mean"])
    assert found.figure == f"{change['today']:.1%} → {change['plan']:.1%}" and "realistic replay" in found.meaning
    assert change["high"] < 0 and change["mean"] == approx(change["plan"] - change["today"])
    assert "model's world" in found.parts["The plan"] and "model's world" in found.parts[answer.HELD]
    assert "physicians" not in found.parts["What the model says"]


def test_every_replayed_metric_stands_beside_todays(uplands):
    changes = uplands.to_dict()["today"]["changes"]
    assert {each["metric"] for each in changes} == {
        name for name, each in uplands.metrics.items() if "realistic" in each
    }
    assert all(list(each) == ["metric", "today", "plan", "mean", "low", "high"] for each in changes)


def test_what_gets_worse_is_said_with_the_limit_that_causes_it(uplands):
    worse = answer.of_result(uplands.record).parts["What gets worse"]
    assert worse.startswith("“Survival of the patients” goes from") and "worst-placed" not in worse
    assert "The cause is a limit that you set" in worse and "min_accessibility = 3.2" in worse


def test_with_no_such_limit_the_cause_is_the_objective():
    parts = answer.of_result(simopt.run(physicians()[0], replications=60).record).parts
    assert "was chosen for “Accessibility index" in parts["What gets worse"] and "limit" not in parts["What gets worse"]


def test_districts_show_who_gains_and_who_loses(uplands):
    table = uplands.tables["districts"].set_index("id")
    towns = simopt.load(EXAMPLES / "physicians-uplands").tables["towns"]
    people = towns.groupby("district").population.sum()[table.index]
    assert table.change["Hill villages"] > 0 > table.change["Market towns"]
    assert np.average(table.plan, weights=people) == approx(uplands.metrics["survival"]["realistic"]["mean"], abs=0.01)
    assert {"change", "districts"} <= set(uplands.figures)


def test_the_share_who_are_worse_off_is_of_people():
    """The one vehicle moves from the village to the town."""
    case = {
        "problem": "ambulances",
        "service_minutes": 1,
        "calls_per_hour": 1,
        "zones": pd.DataFrame({"id": ["town", "village"], "population": [750, 250], "district": ["East", None]}),
        "stations": pd.DataFrame({"id": ["T", "V"], "vehicles": [0, 1]}),
        "travel": pd.DataFrame({"from": list("TTVV"), "to": ["town", "village"] * 2, "minutes": [2, 9, 9, 2]}),
    }
    for reality, turnout, kind in (({}, 0, "predicted"), ({"turnout_minutes": 1}, 1, "realistic")):
        result = simopt.run(case | {"reality": reality}, replications=2)
        table, said = result.tables["districts"], answer.of_result(result.record).parts["Who gains and who loses"]
        assert table.id.tolist() == ["East", "(no district)"] and set(table.figures) == {kind}
        np.testing.assert_allclose(table[["today", "plan"]], np.array([[9, 2], [2, 9]]) + turnout)
        assert "75% of people live where it gets clearly better, and 25% where it gets worse" in said


def test_an_earthquakes_districts_add_up_to_its_mean_deaths():
    result = simopt.plan(simopt.load(EXAMPLES / "earthquake-coast", objective="expected"), "optimal")
    assert result.tables["districts"].plan.sum() == approx(result.metrics["death_risk"]["predicted"])


def test_a_column_that_gives_the_ids_is_no_district():
    zones = simopt.load(CLEAN).tables["zones"].rename(columns={"id": "District"})
    assert (
        "districts" not in simopt.plan(simopt.load(CLEAN, zones={"path": zones, "columns": {"id": "District"}})).tables
    )


def test_a_worst_scenario_is_not_called_expected():
    simopt.plan(EXAMPLES / "earthquake-coast", "optimal").report("page.html")
    text = Path("page.html").read_text(encoding="utf-8").split("<script>")[0]
    assert "Deaths in the worst scenario" in text and "xpected deaths" not in text


def test_whatever_ignores_reality_says_so():
    case, _ = ambulances()
    for ignoring in (simopt.plan(case), simopt.sweep(case, {"vehicles": [2, 3]})):
        assert "ignore the case's [reality]" in " ".join(repr(ignoring).split())
        assert "ignores the case&#39;s [reality]" in ignoring._repr_html_()
    assert simopt.plan(case).to_dict()["ignores_reality"] and "ignores_reality" not in simopt.plan(CLEAN).to_dict()


def test_a_comparison_shows_cost_and_every_metric():
    study = simopt.compare(earthquake()[0], ["optimal", "current"], replications=4)
    assert re.search(r"\ncost +5\.00 +0\.00", repr(study)) and "\nuntreated" in repr(study)


def findings(case, **options):
    table = simopt.run(case, "optimal", **options).tables["attribution"]
    return dict(zip(table.assumption, table.finding, strict=True))


@pytest.mark.slow
def test_a_rare_and_large_effect_is_not_known_at_first_and_matters_in_the_end():
    case, _ = earthquake(**{"reality.retrofit_failure": 0.03})
    assert findings(case, replications=4)["retrofit_failure"] == "not known yet"
    assert findings(case)["retrofit_failure"] == "matters"


@pytest.mark.slow
def test_an_effect_that_is_known_to_be_small_is_called_so():
    case, _ = aeds(reality={"unavailable": 0.4, "search_minutes": 0.01})
    assert findings(case, replications=6) == {"unavailable": "matters", "search_minutes": "too small to matter"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["run", "compare"])
@pytest.mark.parametrize(
    "example",
    [pytest.param("ambulances-town", marks=pytest.mark.slow), "earthquake-coast", "physicians-uplands", "aeds-campus"],
)
def test_the_terminal_at_80_columns_breaks_no_word(example, name, monkeypatch):
    arguments = [name, EXAMPLES / example, "--replications=2", "--policy=optimal"]
    arguments += ["--policy=current"] * 6 * (name == "compare")
    outputs = []
    for width in (80, 400):
        monkeypatch.setenv("COLUMNS", str(width))
        outputs.append(command(*arguments).out)
    narrow, wide = (set(re.findall(r"[^\s_─]+", each)) for each in outputs)
    assert narrow == wide and max(map(len, outputs[0].splitlines())) <= 80
    assert example != "earthquake-coast" or not re.search(r"(death_risk|untreated| people).*\d\.\d{3}\b", outputs[1])


def test_no_change_is_not_shown_as_one():
    assert METRES.say_from(132, 132, "→") == "132\u00a0m, unchanged"
    assert METRES.say_from(132.4, 132.1, "→") == "132.4 → 132.1\u00a0m"
    table = simopt.plan(EXAMPLES / "aeds-campus", "optimal").tables["one_more_device"]
    assert "worst_distance" in set(table.with_one_more) - set(summary.findings_only(table).with_one_more)


def test_a_closed_road_is_drawn_aside_from_an_open_one_beside_it():
    problem = simopt.load(EXAMPLES / "earthquake-coast").record.problem
    network, nodes = problem.world.roads.network, problem.geography().nodes
    ends = nodes[np.column_stack([network.tails, network.heads])]
    scenario = problem.world.scenarios[problem.scenarios.index("north fault")]
    closures = closures_of(problem, problem.geography(), scenario.roads[scenario.capacity == 0])
    middles = ends.mean(axis=1)[[problem.assets.roads[name] for name in closures.names]]
    aside = dict(zip(closures.names, np.linalg.norm(closures.marks - middles, axis=1).tolist(), strict=True))
    assert aside.pop("motorway-east") > 2 and set(aside.values()) == {0}


def test_today_keeps_its_teams_when_the_case_has_none():
    figures = [
        simopt.plan(simopt.load(EXAMPLES / "earthquake-coast", teams=teams), "optimal").record.today.prediction.metrics
        for teams in (0, 8)
    ]
    assert figures[0] == approx(figures[1])


def test_a_few_disasters_do_not_show_that_a_plan_is_enough():
    study = simopt.sweep(physicians()[0], {"physicians": [3, 4]}, limit={"survival": 0.01}, replications=4).to_dict()
    assert study["enough_at"] is None and [point["meets_limit"] for point in study["points"]] == [None, None]
