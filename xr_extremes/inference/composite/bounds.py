"""The bounds that a part's own default interval gives."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.inference.composite.part import Part
from xr_extremes.inference.intervals.request import Request
from xr_extremes.inference.intervals.run import TARGET, choose_interval, run_interval
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.schema import BOUND

if TYPE_CHECKING:
    from xr_extremes.inference.fitted import Fitted

# The dimensions of such bounds, beside the cells.
SIDES = ("rate of a part", BOUND)


def bounds_of(part: Part, whole: Fitted, request: Request, rates: np.ndarray) -> xr.Variable:
    """The bounds of its levels at these rates, in its own units, along `SIDES`."""
    fit, target = part.fitted(whole), Levels(rates)
    interval = choose_interval(fit, None, target, None)
    sides = run_interval(fit, interval, replace(request, kind=fit.kind, target=target)).sides
    return xr.Variable([SIDES[0] if dim == TARGET else dim for dim in sides.dims], sides.data)


def signed_sides(part: Part, sides: np.ndarray) -> np.ndarray:
    """Those bounds as signed levels, the lesser first."""
    return part.signed(sides)[..., :: int(part.kind.settings.sign)]
