from pathlib import Path

import pytest

import simopt
from tests.simulations.ambulances.test_reality import line
from tests.support import CASES, CLEAN, command, edited, means, realistic

MINE = """
def first(case):
    print("thinking")
    return {"vehicles": {case.tables["stations"].id[0]: case.keys["vehicles"]}}

def too_many(case):
    return {"vehicles": {"a": 9}}

def broken(case):
    return 1 / 0

def silent(*arguments):
    pass

def quickest(urgent, free, offers):
    return min(offers)
"""


@pytest.fixture(autouse=True)
def mine(in_empty_folder):
    Path("mine.py").write_text(MINE)


def test_a_policy_from_a_file_is_planned_and_replayed_like_any_other():
    result = command("validate", CLEAN, "--policy", "mine.py:first", "--replications", 2, "--json").json
    assert (result["policy"], result["status"], result["plan"]) == ("first", "given", {"vehicles": {"a": 2}})


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ("mine.py:too_many", "the plan of your function too_many: it has 9 vehicles"),
        ("mine.py:broken", "Your function broken failed at mine.py, line 10: ZeroDivisionError"),
        ("mine.py:silent", "returned None"),
        ("mine.py:frist", 'Did you mean "first"'),
        ("yours.py:first", "no such file"),
    ],
)
def test_a_fault_in_a_function_is_reported_as_the_users(policy, words):
    ran = command("compare", CLEAN, "--policy", "optimal", "--policy", policy)
    assert ran.code == 2 and words in ran.err, ran.err


def test_a_case_file_runs_no_code_unless_it_is_allowed():
    case = edited(CLEAN)
    (case / "rule.py").write_text(f"open('ran', 'w').close()\n{MINE}")
    with (case / "case.toml").open("a") as file:
        file.write('\n[reality]\ndispatch = "rule.py:quickest"\n')
    refused = command("check", case)
    assert refused.code == 2 and "--allow-code" in refused.err and not Path("ran").exists()
    assert command("check", case, "--set", "reality.dispatch=nearest").code == 0 and not Path("ran").exists()
    assert command("check", case, "--allow-code").code == 0 and Path("ran").exists()


def test_a_users_ambulance_rules_act_in_the_replay():
    def replayed(**rules):
        return means(realistic(line(drive_back=True, **rules), "current", 2))

    usual = replayed()
    assert replayed(dispatch="mine.py:quickest")["response_minutes"] == pytest.approx(
        usual["response_minutes"], rel=0.01
    )
    assert replayed(relocation=lambda free, with_room: "east")["response_minutes"] > 1.2 * usual["response_minutes"]
    assert replayed(dispatch="mine.py:silent")["blocking"] == 1
    with pytest.raises(simopt.InputError, match="should return the id of one of the stations"):
        replayed(relocation="mine.py:silent")


def test_a_users_earthquake_rule_orders_the_trips():
    def deaths(rule):
        case = simopt.load(CASES / "earthquake-eight-towns", reality={"dispatch": rule})
        return means(realistic(case, "optimal"))["death_risk"]

    assert (
        deaths(lambda zone, hospital, minute: minute)
        == deaths("nearest")
        < deaths(lambda zone, hospital, minute: -minute)
    )
