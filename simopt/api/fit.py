"""Fitting a log of calls."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from simopt.core.documents import FORMAT
from simopt.problems.ambulances.fitting import Fitted, fit_log


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `fit` finds.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> minutes = np.random.default_rng(0).exponential(10, 500).cumsum()
    >>> log = pd.DataFrame({"time": minutes, "zone": "town"})
    >>> fitted = simopt.fit(log)
    >>> list(fitted.zones.columns), len(fitted.keys["reality"]["hourly_demand"])
    (['id', 'calls_per_hour'], 24)
    """

    record: Fitted  # for simopt's own use, and no part of what is public

    @property
    def zones(self) -> pd.DataFrame:
        """The table `zones` of a case."""
        return self.record.zones

    @property
    def keys(self) -> dict[str, Any]:
        """The keys that go into a case beside `zones`."""
        return self.record.keys

    @property
    def findings(self) -> list[str]:
        """All that was found, in sentences."""
        return self.record.findings

    @property
    def warnings(self) -> list[str]:
        """What was doubtful in the log, or missing from it."""
        return self.record.warnings

    def to_dict(self) -> dict[str, Any]:
        """The fit as `--json` prints it.

        Returns
        -------
        dict

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> minutes = np.random.default_rng(0).exponential(10, 500).cumsum()
        >>> log = pd.DataFrame({"time": minutes, "zone": "town"})
        >>> simopt.fit(log).to_dict()["calls"]
        500
        """
        words = {"findings": self.findings, "warnings": self.warnings}
        return {"format": FORMAT, **self.record.figures, **self.keys, "zones": self.zones.to_dict("records"), **words}

    def __repr__(self) -> str:
        return "\n".join(self.findings)


def fit(
    log: str | os.PathLike[str] | pd.DataFrame,
    *,
    out: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
    urgent: Collection[str] = (),
    dates: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    time_zone: str | None = None,
) -> Fit:
    """Turn a log of calls into the start of an ambulance case, and test the model's assumptions on it.

    Parameters
    ----------
    log : path or DataFrame
        A row for each vehicle that was sent to a call.
    out : path, optional
        The folder for `zones.csv`, a tidy `calls.csv` and a `case.toml`.
    columns : dict, optional
        The log's own header for `time, zone, date, call, dispatched, on_scene, available` or `priority`.
    urgent : list of str
        The priorities that come first.
    dates, sheet, encoding, decimal, time_unit, time_zone : str, optional
        The settings that any table takes.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> minutes = np.random.default_rng(0).exponential(10, 500).cumsum()
    >>> log = pd.DataFrame({"time": minutes, "zone": "town"})
    >>> simopt.fit(log).findings[0]
    '500 calls in 500 rows, ...'
    """
    source = {"path": log, "columns": columns or {}, "dates": dates, "sheet": sheet}
    source |= {"encoding": encoding, "decimal": decimal, "time_unit": time_unit, "time_zone": time_zone}
    priorities = [urgent] if isinstance(urgent, str) else list(map(str, urgent))
    return Fit(fit_log(source, priorities, None if out is None else Path(out)))
