"""The `[reality]` of a physician case."""

from simopt.cases.physicians.plans import OBJECTIVES
from simopt.cases.reading import Reader
from simopt.cases.realism import Assumption, Minutes, Realism, Variation, given, realism, require
from simopt.cases.settings import Positive, Section, Share
from simulations.physicians.reality import Reality
from simulations.physicians.world import Objective

MOST_PATIENTS = 500_000
ASSUMPTIONS = [
    Assumption("failure road by road", ("road_failure",)),
    Assumption("queueing", ("patients_per_thousand", "surge_minutes", "treatment_minutes")),
    Assumption("variation in travel", ("travel_cv",)),
    Assumption("absence", ("absence",)),
]


class RealitySettings(Section):
    road_failure: Share | None = None
    patients_per_thousand: Positive | None = None
    surge_minutes: Minutes | None = None
    treatment_minutes: Minutes | None = None
    travel_cv: Variation | None = None
    absence: Share | None = None


def read_reality(settings: RealitySettings, people: float, objective: Objective, reader: Reader) -> Realism | None:
    values = given(settings)
    require(values, reader, treatment_minutes=("patients_per_thousand",))
    patients = people * values.get("patients_per_thousand", 1) / 1000
    if values and patients > MOST_PATIENTS:
        message = f"that makes {patients:,.0f} patients, and the limit is {MOST_PATIENTS:,}. Lower it."
        reader.key_fault("reality.patients_per_thousand", message)
    return realism(Reality(), values, ASSUMPTIONS, [OBJECTIVES[objective], "survival"])
