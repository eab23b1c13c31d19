"""What must hold in the event log of any service."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from simulations.ambulances.calls import draw_calls
from simulations.ambulances.events import Recorder
from simulations.ambulances.orders import Compliance
from simulations.ambulances.service import Service
from simulations.streams import Streams
from tests.service_cases import services

# What may come next for one vehicle.
FOLLOWS = {
    "off_shift": {"on_shift"},
    "on_shift": {"dispatched", "moved_up", "off_shift"},
    "moved_up": {"dispatched", "moved_up", "off_shift"},
    "available": {"dispatched", "moved_up", "off_shift"},
    "dispatched": {"on_scene", "turned_away", "available"},
    "turned_away": {"available"},
    "on_scene": {"asked_for_transport", "left_scene", "available"},
    "asked_for_transport": {"available"},
    "left_scene": {"at_hospital"},
    "at_hospital": {"handover", "available"},
    "handover": {"available"},
}


def grouped(log, column):
    groups = defaultdict(list)
    for event in log:
        groups[getattr(event, column)].append(event)
    return groups


@settings(max_examples=3 * settings.default.max_examples)
@given(services(), st.booleans())
def test_vehicles_calls_and_bays_are_accounted_for(case, has_posts):
    world, reality = case.record.problem.world, case.record.problem.reality
    if has_posts and reality.drive_back:
        reality = replace(reality, relocation=Compliance((1, 0, 0, 1), 30, 1))
    recorder, drawn = Recorder(world, reality, 0), draw_calls(world, 400, Streams(0, 0), reality)
    service = Service(world, world.current, drawn, reality, recorder)
    service.run()

    by_vehicle = grouped(recorder.log, "resource")
    del by_vehicle[None]
    for events in by_vehicle.values():
        check_one_job_at_a_time(events, reality)
        sent = [each for each in events if each.event == "dispatched"]
        minutes = np.array([each.minute for each in sent])
        assert world.staffing.on_duty(minutes + 1e-6)[:, events[0].shift.number].all()
    check_no_more_at_work_than_rostered(world, recorder.log)

    by_call = grouped(recorder.log, "entity")
    for call in service.calls:
        check_its_story(by_call["call", call.number], call, drawn, world, reality)
    assert len(service.calls) == 400

    if reality.hospital_bays is not None:
        pairs = [pair for events in by_vehicle.values() for pair in pairwise(events) if pair[0].event == "handover"]
        steps = sorted((each.minute, step) for pair in pairs for each, step in zip(pair, (1, -1), strict=True))
        assert np.cumsum([step for _, step in steps]).max() <= reality.hospital_bays[0]


def check_one_job_at_a_time(events, reality):
    for before, after in pairwise(events):
        assert after.event in FOLLOWS[before.event]
        assert after.minute >= before.minute or (reality.job_is_exponential and before.event == "on_scene")
        assert after.entity == before.entity or after.event in {"dispatched", "moved_up", "on_shift", "off_shift"}
    assert events[-1].event in {"available", "moved_up", "on_shift", "off_shift"}


def check_no_more_at_work_than_rostered(world, log):
    """Those that finish a call after their shift are not counted."""
    at_work, crews = defaultdict(set), world.roster(world.current).sum(axis=2)
    for event in log:
        if event.event == "on_shift":
            at_work[event.shift, event.type].clear()
        elif event.event == "dispatched":
            at_work[event.shift, event.type].add(event.resource)
            assert len(at_work[event.shift, event.type]) <= crews[event.shift.number, event.type.number]


def check_its_story(events, call, drawn, world, reality):
    names, priority = [each.event for each in events], reality.priorities[call.priority]
    assert names[0] == "received" and names.count("dispatched") == names.count("available")
    assert sum(name in names for name in ("on_scene", "lost", "cancelled")) == 1
    if "on_scene" not in names:
        return
    assert call.reached_at == min(each.minute for each in events if each.event == "on_scene")
    assert names.count("at_hospital") == drawn.transported[call.number]
    for at, event in enumerate(events):
        if event.event == "left_scene":
            assert world.staffing.types[event.type.number].transports
        if event.event == "dispatched" and priority.needs and "asked_for_transport" not in names[:at]:
            assert event.type.number in priority.needs
