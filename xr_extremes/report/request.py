"""What a report is asked to show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from xr_extremes.geo.boundaries import BoundariesLike
from xr_extremes.geo.crs import CRSLike
from xr_extremes.inference.arguments import Numbers
from xr_extremes.inference.climates import At
from xr_extremes.summary.levels import PERIODS


@dataclass(frozen=True)
class Request:
    """The arguments of `.extremes.report`, and what only a caller within the package knows."""

    periods: Numbers = PERIODS
    ci: float | None = 0.95
    interval: str | None = None
    seed: int = 0
    replicates: int | None = None
    at: At | None = None
    record: xr.DataArray | xr.Dataset | None = None
    boundaries: BoundariesLike | None = None
    crs: CRSLike | None = None
    title: str | None = None
    # The options that the fit was made with. Those that a fit does not save help to read `record`.
    fit_options: Mapping[str, Any] = field(default_factory=dict)
    # More sentences for the doubts, such as the warnings of opening the files.
    warnings: Sequence[str] = ()
    # The shell command that makes this report.
    command: str = ""
