"""A hospital's door, at which vehicles may have to wait to hand their patients over."""

import math

import simpy


class Hospital:
    def __init__(self, env: simpy.Environment, bays: float) -> None:
        self.bays = None if math.isinf(bays) else simpy.Resource(env, int(bays))
        self.waits: list[tuple[int, float]] = []  # each handover's call, and its minutes of waiting for a bay
