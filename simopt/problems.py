"""One entry for each problem. Nothing else in the shared code knows one problem from another."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from policies.ambulances import location, optimal, prediction
from policies.decisions import Decision, Effort, Prediction
from simopt.cases import ambulances as ambulance_cases
from simopt.cases.reading import Reader
from simopt.cases.schema import Named
from simopt.cases.settings import Settings
from simopt.metrics import MINUTES, SHARE, Metric
from simopt.report import ambulances as ambulance_figures
from simulations.ambulances import replay as ambulance_replay
from simulations.streams import Streams
from simulations.tallies import Replication

if TYPE_CHECKING:
    from simopt.report.maps import Figure


@dataclass(frozen=True)
class Problem:
    settings: type[Settings]
    read: Callable[[Any, Reader], Named[Any]]
    policies: Mapping[str, Callable[[Any, Effort], Decision[Any]]]
    predict: Callable[[Any, Any], Prediction]
    replay: Callable[[Any, Any, Streams], Replication]
    metrics: Mapping[str, Metric]
    events: str  # what a replay counts
    tables: tuple[str, ...]  # of a result; the first is the one that the terminal shows
    figures: Callable[[Any, Any, Prediction], list["Figure"]]
    example: str  # the one that `demo` runs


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
        },
        predict=prediction.predict,
        replay=ambulance_replay.replay,
        metrics={
            "response_minutes": Metric("Mean response of the calls served", MINUTES),
            "response_minutes_all_calls": Metric("Mean response, counting a lost call as 0", MINUTES),
            "blocking": Metric("Share of calls that find no vehicle free", SHARE),
            "nearest_share": Metric("Share served from the nearest staffed station", SHARE),
            "survival": Metric("Survival, if every call were a cardiac arrest", SHARE),
            "late_share": Metric("Share of calls that miss the target", SHARE),
        },
        events="calls",
        tables=("stations", "zones"),
        figures=ambulance_figures.figures,
        example="ambulances-town",
    ),
}
