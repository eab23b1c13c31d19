"""What `stress` varies when it is not told. Each key has its value if the case has none, then its changes."""

from collections.abc import Callable, Mapping
from typing import Any

Stresses = dict[str, tuple[Any, ...]]


def _times(*factors: float) -> list[Callable[[float], float]]:
    return [lambda now, factor=factor: now * factor for factor in factors]  # type: ignore[misc]


def _a_fifth_more_fail(now: float) -> float:
    return now + (1 - now) / 5


def ambulances(keys: Mapping[str, Any]) -> Stresses:
    service = "service_minutes" if keys["reality"]["scene_minutes"] is None else "reality.scene_minutes"
    return {
        "reality.demand_scale": (1, *_times(0.8, 1.2)),
        "reality.travel_scale": (1, *_times(0.8, 1.2)),
        service: (0, *_times(0.8, 1.2)),
        "reality.turnout_minutes": (0, lambda now: now + 1),
    }


def earthquake(keys: Mapping[str, Any]) -> Stresses:
    return {
        "reality.injured_scale": (1, *_times(0.7, 1.5)),
        "reality.travel_scale": (1, *_times(0.8, 1.5)),
        "reality.retrofit_failure": (0, _a_fifth_more_fail),
        "reality.muster_minutes": (0, lambda now: now + 30),
    }


def physicians(keys: Mapping[str, Any]) -> Stresses:
    by_route = keys["reality"]["road_failure"] is None
    failure = (
        {"alpha": (0, *_times(0.5, 2))} if by_route else {"reality.road_failure": (0, *_times(0.5), _a_fifth_more_fail)}
    )
    return {**failure, "reality.absence": (0, _a_fifth_more_fail), "reality.travel_cv": (0, lambda now: now + 0.3)}


def aeds(keys: Mapping[str, Any]) -> Stresses:
    return {
        "walk_speed": (0, *_times(0.75, 1.25)),
        "recognition_minutes": (0, lambda now: now + 1),
        "reality.unavailable": (0, _a_fifth_more_fail),
        "reality.search_minutes": (0, lambda now: now + 1),
    }
