"""The `[reality]` of a physician case."""

from collections.abc import Mapping
from typing import Any

from simopt.core.reality import Assumptions, check_keys, dropping
from simopt.files.reading import Reader
from simopt.problems.physicians.plans import OBJECTIVES
from simulations.physicians.reality import Reality
from simulations.physicians.world import Objective

MOST_PATIENTS = 500_000


def read_reality(
    values: Mapping[str, Any], people: float, objective: Objective, reader: Reader
) -> Assumptions[Reality] | None:
    check_keys(Reality, values, reader)
    patients = people * values.get("patients_per_thousand", 1) / 1000
    if values and patients > MOST_PATIENTS:
        message = f"that makes {patients:,.0f} patients, and the limit is {MOST_PATIENTS:,}. Lower it."
        reader.key_fault("reality.patients_per_thousand", message)
    return dropping(Reality(), values, [OBJECTIVES[objective], "survival"])
