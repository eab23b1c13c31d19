"""Ambulance plans and their tables, in the user's ids."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from policies.ambulances.metrics import OBJECTIVES
from policies.decisions import Prediction
from policies.errors import InputError
from simopt.cases.faults import Faults
from simopt.cases.geography import Drawing, Geography
from simopt.cases.geojson import Feature, at_places
from simopt.cases.places import Places
from simopt.cases.realism import Realism
from simopt.cases.settings import shown, whole_number
from simopt.cases.tables import Table, index_of
from simopt.words import counted, listing, shifts, suggestion
from simulations.ambulances.world import Plan, World

MANY_LOST = 0.25


@dataclass(frozen=True, eq=False)
class NamedAmbulances:
    world: World
    stations: list[str]
    zones: list[str]
    hospitals: Places | None
    geography: Drawing
    realism: Realism | None
    table_names = ("stations", "zones")
    brief_tables = 1
    may_be_empty = False

    @property
    def objective(self) -> str:
        return OBJECTIVES[self.world.objective]

    def describe(self) -> str:
        rate = f"{60 * self.world.calls.sum():.4g}"
        return (
            f"{counted(self.world.vehicles, 'vehicle')}, {counted(len(self.stations), 'station')}, "
            f"{counted(len(self.zones), 'zone')}, {rate} call{'s' * (rate != '1')} an hour"
        )

    def describe_plan(self, plan: Plan) -> str:
        sentence = f"{counted(sum(plan), 'vehicle')} at {counted(np.count_nonzero(plan), 'station')}"
        today = self.world.current
        if today is None or sum(today) != sum(plan):
            return f"{sentence}."
        moved = int(np.maximum(np.subtract(plan, today), 0).sum())
        return f"{sentence}, {moved} of them moved from today." if moved else f"{sentence}, as today."

    def describe_changes(self, today: Plan | None, plan: Plan) -> str:
        return shifts("vehicles", self.stations, today, plan)

    def read_plan(self, written: Mapping[str, Any], where: str) -> Plan:
        vehicles = written.get("vehicles")
        if list(written) != ["vehicles"] or not isinstance(vehicles, Mapping):
            raise InputError(f'{where}: an ambulance plan has the form {{"vehicles": {{"{self.stations[0]}": 1}}}}.')
        faults, index, counts = Faults(), index_of(self.stations), [0] * len(self.stations)
        for name, count in vehicles.items():
            station = index.get(str(name))
            if station is None:
                faults.add(f'{where}: the case has no station "{name}". {suggestion(str(name), index)}')
            elif (whole := whole_number(count)) is None:
                faults.add(f'{where}: {shown(count)} at "{name}" is not a whole number of vehicles.')
            elif whole > self.world.capacity[station]:
                faults.add(
                    f'{where}: "{name}" has {whole} vehicles, and its capacity is {self.world.capacity[station]}.'
                )
            else:
                counts[station] += whole
        faults.stop_if_any()
        if sum(counts) != self.world.vehicles:
            remedy = f"Change the plan, or --set vehicles={sum(counts)}." if any(counts) else "Change the plan."
            faults.add(
                f"{where}: it has {counted(sum(counts), 'vehicle')}, and the case {self.world.vehicles}. {remedy}"
            )
        if (staffed := np.count_nonzero(counts)) > (self.world.max_stations or staffed):
            faults.add(f"{where}: it uses {staffed} stations, and max_stations is {self.world.max_stations}.")
        faults.stop_if_any()
        return tuple(counts)

    def write_plan(self, plan: Plan) -> dict[str, Any]:
        return {"vehicles": {name: count for name, count in zip(self.stations, plan, strict=True) if count}}

    def read_plan_table(self, table: Table) -> dict[str, Any]:
        table.require("vehicles")
        return {"vehicles": dict(zip(table.ids(), table.numbers("vehicles", 0, whole=True).tolist(), strict=True))}

    def write_plan_table(self, plan: Plan) -> pd.DataFrame:
        return pd.DataFrame({"id": self.stations, "vehicles": plan})

    def features(self, plan: Plan, geography: Geography) -> list[Feature]:
        return at_places(geography.places["stations"], self.write_plan_table(plan))

    def plan_warnings(self, plan: Plan, prediction: Prediction) -> list[str]:
        stranded = self.world.out_of_reach(plan)
        if not len(stranded):
            lost = 0 if self.world.calls_wait else prediction.metrics["blocking"]
            warning = f"This plan loses {lost:.0%} of calls, which do not count in response_minutes."
            return [f"{warning} Set max_blocking to limit that."] * (lost > MANY_LOST and not self.world.max_blocking)
        share = self.world.calls[stranded].sum() / self.world.calls.sum()
        return [
            f"No vehicle of this plan reaches {listing([self.zones[zone] for zone in stranded])}. Those calls, "
            f"{share:.2%} of all, are always lost, and do not count in response_minutes."
        ]

    def tables(self, plan: Plan, prediction: Prediction) -> dict[str, pd.DataFrame]:
        return {
            "stations": self.write_plan_table(plan).assign(workload=prediction.details["workload"]),
            "zones": pd.DataFrame({"id": self.zones, "response_minutes": prediction.details["zone_response_minutes"]}),
        }
