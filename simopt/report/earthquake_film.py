"""The response to one replayed earthquake, as a playback."""

import math
from typing import Any

import numpy as np
from simpy.events import ProcessGenerator

from simopt.cases.earthquake.plans import NamedEarthquake
from simopt.cases.geography import Geography
from simopt.report.figures import BLUE, NAVY, ORANGE, WINE
from simopt.report.film import Film, State, Track
from simopt.report.scene import Scene
from simulations.earthquake.replay import Replay
from simulations.earthquake.response import Patient, Response
from simulations.earthquake.world import Dispatch, Transport

MOST_DOTS, FRESH_TRIED = 1_200, 20
STATES = [
    State("Waiting", ORANGE, "dot"),
    State("On the road", WINE, "dot"),
    State("Treatment started", BLUE, "dot"),
    State("Never treated", "#444a52", "speck"),
    State("Party of teams", NAVY, "triangle"),
]
WAITING, CARRIED, TREATED, UNTREATED, TEAM = range(5)


class _Watched(Response):
    """A response that notes when each traveller passes each node."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.passed: dict[object, list[tuple[float, int]]] = {}
        self.patients: list[tuple[Patient, int, list[tuple[float, int]]]] = []
        self.parties: list[tuple[int, list[tuple[float, int]]]] = []

    def deploy(self, dispatch: Dispatch) -> ProcessGenerator:
        self.parties.append((dispatch.hospital, self.passed.setdefault(self.env.active_process, [])))
        yield from super().deploy(dispatch)

    def rescue(self, patient: Patient, transport: Transport) -> ProcessGenerator:
        self.patients.append((patient, transport.zone, self.passed.setdefault(self.env.active_process, [])))
        yield from super().rescue(patient, transport)

    def reach(self, node: int, minutes: float, since: int) -> None:
        passed = self.passed[self.env.active_process]
        if not passed or self.env.now - minutes > passed[-1][0] + 1e-9:
            passed.append((self.env.now - minutes, since))
        passed.append((self.env.now, node))


def film(scene: Scene[NamedEarthquake]) -> Film | None:
    if (geography := scene.geography) is None:
        return None
    named, replay = scene.named, Replay(scene.named.world, scene.plan, scene.prediction.orders, scene.reality)
    if replay.reality.fresh_earthquakes:
        tried = [scene.streams(number) for number in range(FRESH_TRIED)]
        streams, number = max(tried, key=lambda each: replay.earthquakes(each)[0][0].injured.sum()), 0
        which = f"the earthquake with most injured of {FRESH_TRIED} fresh ones"
    else:
        streams, number = scene.streams(), int(scene.prediction.details["death_risk"].argmax())
        which = f"{named.scenarios[number]}{', the worst scenario' * (len(named.scenarios) > 1)}"
    scenario, key = replay.earthquakes(streams)[number]
    response = replay.carried_out(scenario, key, streams, number, _Watched)

    step = max(math.ceil(scenario.injured.sum() / MOST_DOTS), 1)
    tracks = _people(response, scenario.injured, geography, step)
    for hospital, passed in response.parties:
        tracks.append(_journey(Track(geography.places["hospitals"][hospital], TEAM), TEAM, passed, geography))
    network, shut = named.world.roads.network, scenario.roads[scenario.capacity == 0]
    middles = geography.nodes[np.column_stack([network.tails[shut], network.heads[shut]])].mean(axis=1)
    roads = list(named.assets.roads)
    closed = {
        named.assets.bridge_of.get(road, roads[road]): at for road, at in zip(shut.tolist(), middles, strict=True)
    }
    landmarks = {
        State("Hospital", NAVY, "frame"): (list(named.assets.hospitals), geography.places["hospitals"]),
        State("Closed", "black", "cross"): (list(closed), np.reshape(list(closed.values()), (-1, 2))),
    }
    dots = "an injured person" if step == 1 else f"{step} injured people, and the counts are of dots"
    caption = f"The {'realistic' if scene.reality else 'modelled'} replay of {which}. Each dot is {dots}."
    end = max([1, *(track.marks[-1][0] for track in tracks)]) + 1
    return Film("A replayed earthquake", caption, geography, 0, end, STATES, tracks, landmarks)


def _people(response: _Watched, injured: np.ndarray, geography: Geography, step: int) -> list[Track]:
    """A dot for every so many people. The model divides people, so their weights are added up to whole ones."""
    zones, treated_at, left = geography.places["zones"], dict(response.treated), injured.copy()
    people: list[tuple[float, Track]] = []
    for patient, zone, passed in sorted(response.patients, key=lambda each: each[0].number):
        track = _journey(Track(zones[zone], WAITING), CARRIED, passed, geography)
        track.become(WAITING if patient in treated_at else UNTREATED, max(track.marks[-1][0], 0))
        if patient in treated_at:
            track.become(TREATED, treated_at[patient])
        people.append((patient.weight, track))
        left[zone] -= patient.weight
    people += [(max(count, 0), Track(zones[zone], UNTREATED)) for zone, count in enumerate(left)]
    dots = np.diff(np.round(np.cumsum([0, *(weight for weight, _ in people)]) / step)).astype(int)
    return [track for (_, track), count in zip(people, dots, strict=True) for _ in range(count)]


def _journey(track: Track, state: int, passed: list[tuple[float, int]], geography: Geography) -> Track:
    if passed:
        minutes, nodes = zip(*passed, strict=True)
        track.travel(state, np.array(minutes), geography.nodes[list(nodes)])
    return track
