import signal
import threading

import numpy as np
import pulp
import pytest
from highspy import HighsModelStatus

from policies.decisions import Effort
from policies.solver import solve, whole_values

pytestmark = pytest.mark.solver


def knapsack(least_items=0):
    problem = pulp.LpProblem("knapsack", pulp.LpMinimize)
    take = [problem.add_variable(f"x{item}", 0, 1, "Integer") for item in range(3)]
    problem += -6 * take[0] - 5 * take[1] - 4 * take[2]
    problem += 5 * take[0] + 3 * take[1] + 3 * take[2] <= 6
    problem += pulp.lpSum(take) >= least_items
    return problem, take


def test_an_optimum_is_proved():
    problem, take = knapsack()
    outcome = solve(problem, Effort())
    assert (outcome.found, outcome.proved, outcome.gap) == (True, True, 0)
    assert whole_values(take).tolist() == [0, 1, 1]


def test_no_solution_is_told_from_no_time():
    assert solve(knapsack(least_items=3)[0], Effort()).infeasible
    outcome = solve(knapsack()[0], Effort(time_limit=1e-9))
    assert not (outcome.found or outcome.proved or outcome.infeasible)


def market_split():
    # Cornuéjols and Dawande's market split: a solution is easy, and a proof takes days.
    weights = np.random.default_rng(0).integers(0, 100, (7, 60)).tolist()
    problem = pulp.LpProblem("market_split", pulp.LpMinimize)
    take = [problem.add_variable(f"x{item}", 0, 1, "Integer") for item in range(60)]
    short = [problem.add_variable(f"s{row}", 0) for row in range(7)]
    for row, slack in zip(weights, short, strict=True):
        problem += pulp.lpDot(row, take) + slack == sum(row) // 2
    problem += pulp.lpSum(short)
    return problem


def test_a_solver_that_stops_early_is_not_called_optimal():
    outcome = solve(market_split(), Effort(time_limit=2))
    assert outcome.found and not outcome.proved and outcome.gap > 0


def test_ctrl_c_stops_the_solver():
    problem = market_split()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
            solve(problem, Effort(time_limit=60))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert problem.solverModel.getModelStatus() == HighsModelStatus.kInterrupt
