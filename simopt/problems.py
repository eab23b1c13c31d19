"""One entry for each problem. Nothing else in the shared code knows one problem from another."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from policies.aeds import aloc
from policies.aeds import baselines as placement_rules
from policies.aeds import optimal as placement
from policies.aeds import prediction as aed_prediction
from policies.ambulances import location, optimal, prediction, search
from policies.decisions import Decision, Effort, Prediction
from policies.earthquake import greedy, paper
from policies.earthquake import optimal as retrofits
from policies.earthquake import prediction as earthquake_prediction
from policies.physicians import baselines as staffing_rules
from policies.physicians import index
from policies.physicians import optimal as allocation
from simopt import usual_stresses
from simopt.cases.aeds import case as aed_cases
from simopt.cases.ambulances import case as ambulance_cases
from simopt.cases.earthquake import case as earthquake_cases
from simopt.cases.physicians import case as physician_cases
from simopt.cases.reading import Reader
from simopt.cases.schema import Named
from simopt.cases.settings import Settings
from simopt.metrics import METRES, MINUTES, MONEY, PEOPLE, PER_PERSON, PHYSICIANS, SHARE, Metric
from simopt.report import aeds as aed_figures
from simopt.report import ambulance_film, earthquake_film
from simopt.report import ambulances as ambulance_figures
from simopt.report import earthquake as earthquake_figures
from simopt.report import physicians as physician_figures
from simopt.report.figures import Figure
from simopt.report.film import Film
from simopt.report.scene import Scene
from simulations.aeds import replay as aed_replay
from simulations.ambulances import replay as ambulance_replay
from simulations.earthquake import replay as earthquake_replay
from simulations.physicians import replay as physician_replay
from simulations.streams import Streams
from simulations.tallies import Replication


@dataclass(frozen=True)
class Problem:
    settings: type[Settings]
    read: Callable[[Any, Reader], Named[Any]]
    policies: Mapping[str, Callable[[Any, Effort], Decision[Any]]]
    predict: Callable[[Any, Any], Prediction]
    replayer: Callable[[Any, Any, Any, Any], Callable[[Streams], Replication]]  # world, plan, orders, reality or None
    metrics: Mapping[str, Metric]
    events: str  # what a replay counts
    maps: Callable[[Scene[Any]], list[Figure]]
    distribution: Callable[[Scene[Any]], Figure]
    stresses: Callable[[Mapping[str, Any]], usual_stresses.Stresses]  # of a case's keys
    example: str  # the one that `demo` runs
    film: Callable[[Scene[Any]], Film | None] | None = None


PROBLEMS = {
    "ambulances": Problem(
        settings=ambulance_cases.AmbulanceSettings,
        read=ambulance_cases.read,
        policies={
            "optimal": optimal.optimal,
            "current": optimal.current,
            "p_median": location.p_median,
            "p_center": location.p_center,
            "max_cover": location.max_cover,
            "expected_cover": location.expected_cover,
            "search": search.search,
        },
        predict=prediction.predict,
        replayer=lambda world, plan, _, reality: partial(ambulance_replay.replay, world, plan, reality=reality),
        metrics={
            "response_minutes": Metric("Mean response of the calls served", MINUTES),
            "response_minutes_all_calls": Metric("Mean response, counting a lost call as 0", MINUTES),
            "blocking": Metric("Share of calls that find no vehicle free", SHARE),
            "nearest_share": Metric("Share served from the nearest staffed station", SHARE, more_is_better=True),
            "survival": Metric("Survival, if every call were a cardiac arrest", SHARE, more_is_better=True),
            "late_share": Metric("Share of calls that miss the target", SHARE),
            "wait_minutes": Metric("Mean wait for a vehicle", MINUTES),
            "response_minutes_p90": Metric("Response that 9 in 10 of the calls served beat", MINUTES),
        },
        events="calls",
        maps=ambulance_figures.maps,
        distribution=ambulance_figures.distribution,
        stresses=usual_stresses.ambulances,
        example="ambulances-town",
        film=ambulance_film.film,
    ),
    "earthquake": Problem(
        settings=earthquake_cases.EarthquakeSettings,
        read=earthquake_cases.read,
        policies={
            "optimal": retrofits.optimal,
            "current": retrofits.current,
            "roads_only": retrofits.roads_only,
            "hospitals_only": retrofits.hospitals_only,
            "benefit_per_cost": greedy.benefit_per_cost,
            "paper": paper.paper,
        },
        predict=earthquake_prediction.predict,
        replayer=earthquake_replay.replayer,
        metrics={
            "death_risk": Metric("Expected deaths", PEOPLE),
            "untreated": Metric("Injured who are left untreated", PEOPLE),
            "cost": Metric("Cost of the retrofits", MONEY),
        },
        events="patients",
        maps=earthquake_figures.maps,
        distribution=earthquake_figures.distribution,
        stresses=usual_stresses.earthquake,
        example="earthquake-coast",
        film=earthquake_film.film,
    ),
    "physicians": Problem(
        settings=physician_cases.PhysicianSettings,
        read=physician_cases.read,
        policies={
            "optimal": allocation.optimal,
            "current": staffing_rules.current,
            "by_population": staffing_rules.by_population,
            "p_median": staffing_rules.p_median,
        },
        predict=index.predict,
        replayer=lambda world, plan, routes, how: partial(physician_replay.replay, world, plan, routes, reality=how),
        metrics={
            "mean_accessibility": Metric("Mean accessibility of the towns", PHYSICIANS, more_is_better=True),
            "population_accessibility": Metric("Mean accessibility of the people", PHYSICIANS, more_is_better=True),
            "min_accessibility": Metric("Accessibility of the worst-placed town", PHYSICIANS, more_is_better=True),
            "min_physicians_per_person": Metric(
                "Physicians for the people of the most crowded town", PER_PERSON, more_is_better=True
            ),
            "survival": Metric("Survival of the patients", SHARE, more_is_better=True),
            "wait_minutes": Metric("Mean wait for a physician", MINUTES),
        },
        events="patients",
        maps=physician_figures.maps,
        distribution=physician_figures.distribution,
        stresses=usual_stresses.physicians,
        example="physicians-uplands",
    ),
    "aeds": Problem(
        settings=aed_cases.AedSettings,
        read=aed_cases.read,
        policies={
            "optimal": placement.optimal,
            "current": placement.current,
            "aloc": aloc.aloc,
            "by_usage": placement_rules.by_usage,
            "lobbies": placement_rules.lobbies,
        },
        predict=aed_prediction.predict,
        replayer=lambda world, plan, _, reality: aed_replay.replayer(world, plan, reality),
        metrics={
            "worst_distance": Metric("Longest walk to a device", METRES, is_worst=True),
            "mean_distance": Metric("Mean walk to a device", METRES),
            "survival": Metric("Survival after an arrest", SHARE, more_is_better=True),
            "shock_within_5_minutes": Metric("Share shocked within 5 minutes", SHARE, more_is_better=True),
            "covered_share": Metric("Share of arrests within the covering distance", SHARE, more_is_better=True),
            "no_device_share": Metric("Share of arrests for which no device is fetched", SHARE),
        },
        events="arrests",
        maps=aed_figures.maps,
        distribution=aed_figures.distribution,
        stresses=usual_stresses.aeds,
        example="aeds-campus",
    ),
}
