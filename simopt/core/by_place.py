"""Who gains and who loses: a result's main figure in each place and each district, today and under the plan."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from simopt.core.population import ByPlace, Population
from simopt.core.records import ResultRecord
from simulations.arrays import Floats


@dataclass(frozen=True, eq=False)
class PlaceFigures:
    population: Population
    plan: ByPlace
    today: ByPlace | None
    is_realistic: bool  # or else the model's
    tolerance: float

    def in_places(self) -> tuple[Floats, Floats]:
        """Today's figures and the plan's. NaN where there is none."""
        return self._in_groups(np.arange(len(self.population.ids)))

    def districts(self) -> pd.DataFrame:
        groups, names = pd.factorize(np.array(self.population.districts, dtype=object))
        today, plan = self._in_groups(groups)
        columns = {"id": names, "today": today, "plan": plan, "change": plan - today, "metric": self.plan.name}
        return pd.DataFrame(columns | {"figures": "realistic" if self.is_realistic else "predicted"})

    def shares(self) -> tuple[float, float]:
        """Of those served, the shares who are better off and worse off, by more than the tolerance and the noise."""
        assert self.today is not None
        (today, plan), unit = self.in_places(), self.plan.metric.unit
        # Deaths by zone are each far smaller than the total, for which the unit's own least amount is meant.
        negligible = unit.negligible / (len(today) if self.plan.counts is None else 1)
        least = np.maximum(self.tolerance * np.nan_to_num(today), negligible)
        if (count := len(self.plan.totals)) > 1:
            gaps = _by_replication(self.plan, plan) - _by_replication(self.today, today)
            least = np.maximum(least, stdtrit(count - 1, 0.975) * gaps.std(axis=0, ddof=1) / np.sqrt(count))
        gains = (plan - today) * (1 if self.plan.metric.more_is_better else -1)
        better, worse = gains > least, gains < -least
        if not self.is_realistic:
            # The model lacks a figure only for a place that is out of reach.
            better, worse = better | (np.isnan(today) & ~np.isnan(plan)), worse | (np.isnan(plan) & ~np.isnan(today))
        sizes = self.population.sizes / (self.population.sizes.sum() or 1)
        return float(sizes @ better), float(sizes @ worse)

    def _in_groups(self, groups: np.ndarray) -> tuple[Floats, Floats]:
        def figures(found: ByPlace | None) -> Floats:
            if found is None:
                return np.full(groups.max() + 1, np.nan)
            totals = np.bincount(groups, found.totals.mean(axis=0))
            if found.counts is None:
                return totals.astype(float)
            counts = np.bincount(groups, found.counts.mean(axis=0))
            return np.divide(totals, counts, out=np.full(len(totals), np.nan), where=counts > 0)

        return figures(self.today), figures(self.plan)


def _by_replication(found: ByPlace, means: Floats) -> Floats:
    """Values as [replication, place] that vary as each place's figure does."""
    if found.counts is None:
        return found.totals
    return (found.totals - np.nan_to_num(means) * found.counts) / np.maximum(found.counts.mean(axis=0), 1e-300)


def place_figures(result: ResultRecord) -> PlaceFigures | None:
    """The realistic replay's where it has both plans, and else the model's."""
    problem, today, tolerance = result.problem, result.today, result.options.tolerance
    if (population := problem.population()) is None:
        return None
    replayed = result.realistic.by_place if result.realistic else None
    if replayed and (today.by_place or today.prediction is None):
        return PlaceFigures(population, replayed, today.by_place, True, tolerance)
    metric = result.case.search_metric if problem.reality else problem.objective
    if (plan := problem.predicted_by_place(result.decision.plan, result.prediction, metric)) is None:
        return None
    before = problem.predicted_by_place(today.plan, today.prediction, metric) if today.prediction else None
    return PlaceFigures(population, plan, before, False, tolerance)
