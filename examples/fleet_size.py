"""From DataFrames to a verdict: how many vehicles does an invented valley need?"""

import pandas as pd

import simopt

valley = {
    "problem": "ambulances",
    "service_minutes": 40,
    "metric": "euclidean",
    "minutes_per_unit": 1.5,
    "zones": pd.DataFrame(
        {"id": ["upper", "middle", "lower"], "x": [0, 6, 14], "y": 0, "calls_per_hour": [0.2, 0.7, 0.4]}
    ),
    "stations": pd.DataFrame({"id": ["west", "centre", "east"], "x": [1, 7, 12], "y": 1}),
}

for vehicles in (2, 3, 4):
    case = simopt.load(valley, vehicles=vehicles)
    result = simopt.plan(case)
    print(result.plan, f"blocking {result.metrics['blocking']['predicted']:.3f}")

print(simopt.validate(case, result, seed=1).to_frame())
