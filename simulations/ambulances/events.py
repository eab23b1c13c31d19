"""A fleet's run as an event log."""

import numpy as np

from simulations.ambulances.service import Job, Service
from simulations.ambulances.world import Plan
from simulations.events import Event, EventLog, Ref


def events_of(service: Service, plan: Plan, warm_up: int) -> EventLog:
    """The counted calls of a run that kept its jobs. The place of `available` is the station that the vehicle is then
    at, or heads for."""
    assert service.jobs is not None
    jobs, vehicles = {job.call: job for job in service.jobs}, _vehicles(service, service.jobs, plan)
    received_at, log = np.cumsum(service.calls.gaps).tolist(), []
    for number in range(warm_up, len(received_at)):
        call, zone = Ref("call", number - warm_up), Ref("zone", service.zones[number])
        log.append(Event(received_at[number], call, "received", zone))
        if (job := jobs.get(number)) is None:
            log.append(Event(received_at[number], call, "lost", zone))
            continue
        vehicle = Ref("vehicle", vehicles[number])
        on_scene_at = job.sent_at + service.reality.turnout_minutes + service.drove[number]
        log.append(Event(job.sent_at, call, "dispatched", Ref("station", job.offer.station), vehicle))
        log.append(Event(on_scene_at, call, "on_scene", zone, vehicle))
        if job.to_hospital:
            (left_at, minutes), hospital = job.to_hospital, Ref("hospital", job.origin - len(service.world.calls))
            log.append(Event(left_at, call, "left_scene", zone, vehicle))
            log.append(Event(left_at + minutes, call, "at_hospital", hospital, vehicle))
        log.append(Event(job.free_at, call, "available", Ref("station", job.station), vehicle))
    return log


def _vehicles(service: Service, jobs: list[Job], plan: Plan) -> dict[int, int]:
    """The vehicle of each call. The replay only counts those at a station, so the one that has stood longest goes."""
    reality, took = service.reality, dict[int, int]()
    stations, home_at = np.repeat(np.arange(len(plan)), plan), np.zeros(sum(plan))
    for job in sorted(jobs, key=lambda job: (job.sent_at, job.free_at)):
        if job.offer.returning is None:
            vehicle = int(np.where(stations == job.offer.station, home_at, np.inf).argmin())
        else:
            vehicle = took[job.offer.returning]
        took[job.call], stations[vehicle] = vehicle, job.station
        home_at[vehicle] = job.free_at + reality.minutes_back(job.origin, job.station)
    return took
