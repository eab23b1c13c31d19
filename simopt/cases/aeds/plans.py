"""What AED plans have in common, in buildings and at spots."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import pandas as pd

from policies.aeds.metrics import OBJECTIVES
from policies.decisions import Prediction
from policies.errors import InfeasibleError
from simopt.cases.faults import Faults
from simopt.cases.geography import Drawing
from simopt.cases.realism import Realism
from simopt.words import counted, joined, listing
from simulations.aeds.world import Device, Plan, World


@dataclass(frozen=True, eq=False)
class NamedAeds(ABC):
    world: World
    geography: Drawing
    realism: Realism | None = field(default=None, kw_only=True)
    brief_tables = 2
    may_be_empty = False

    @abstractmethod
    def name(self, device: Device) -> str:
        """Where a device hangs, in words."""

    @abstractmethod
    def out_of_reach(self, plan: Plan) -> list[str]:
        """The buildings or points from which no device can be reached."""

    @property
    def objective(self) -> str:
        return OBJECTIVES[self.world.objective]

    def describe_plan(self, plan: Plan) -> str:
        today = set(self.world.installed)
        kept = f", {len(today.intersection(plan)):,} of them where one is installed today" if today else ""
        return f"{counted(len(plan), 'device')}{kept}."

    def describe_changes(self, today: Plan | None, plan: Plan) -> str:
        def places(devices: set[Device]) -> str:
            return joined([f"“{self.name(device)}”" for device in sorted(devices)], 6)

        added, removed = set(plan) - set(today or ()), set(today or ()) - set(plan)
        hang, take_down = f"Hang devices at {places(added)}.", f"Take down those at {places(removed)}."
        return f"{hang * bool(added)} {take_down * bool(removed)}".strip()

    def plan_warnings(self, plan: Plan, prediction: Prediction) -> list[str]:
        spare = self.world.devices - len(plan)
        reason = ": there is no room for more" if len(plan) == self.world.shape.room else ""
        return [f"This plan places {counted(len(plan), 'device')}, and leaves {spare:,} left over{reason}."] * (
            spare > 0
        )

    def checked(self, devices: list[Device], where: str, faults: Faults) -> Plan:
        """The plan, if it keeps to the case."""
        world, seen = self.world, set[tuple[int, int]]()
        for device in devices:
            if device[:2] in seen:
                faults.add(
                    f"{where}: it has two devices at {self.name(device._replace(position=0))}. There is room for one."
                )
            seen.add(device[:2])
        faults.stop_if_any()
        if len(devices) > world.devices:
            remedy = f"Change the plan, or --set devices={len(devices)}."
            faults.add(f"{where}: it has {counted(len(devices), 'device')}, and the case {world.devices}. {remedy}")
        if missing := sorted(set(world.kept) - set(devices)):
            others = f" and {len(missing) - 1:,} more" * (len(missing) > 1)
            faults.add(f"{where}: it drops the device at {self.name(missing[0])}{others}, and keep_installed is set.")
        faults.stop_if_any()
        plan = tuple(sorted(devices))
        if stranded := self.out_of_reach(plan):
            raise InfeasibleError(
                f"In {where}, no device can be reached from {listing(stranded)}. Every place needs one."
            )
        return plan

    def one_more_device(self, prediction: Prediction) -> pd.DataFrame:
        columns = ["with_one_more", "at", "now", "then"]
        if "one_more" not in prediction.details:
            return pd.DataFrame(columns=columns)
        place, floor, position, *values = prediction.details["one_more"].tolist()
        where = self.name(Device(int(place), int(floor), position))
        rows = [(name, where, now, then) for (name, now), then in zip(prediction.metrics.items(), values, strict=True)]
        lives = [
            ("lives_per_1000_arrests", where, 1000 * now, 1000 * then)
            for name, _, now, then in rows
            if name == "survival"
        ]
        return pd.DataFrame(rows + lives, columns=columns)
