"""A max-stable model, to draw over the extremal coefficients of pairs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.schema import BOUND, PAIR
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.spatial.pairwise.coefficient import FRACTION
from xr_extremes.spatial.read_model import read_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType


def read(model: xr.Dataset, theta: xr.DataArray) -> BrownResnick:
    """The model, if the coefficients have lags to read it at."""
    if "distance" not in theta.coords or theta["distance"].isnull().all():
        raise ValueError(
            "model= needs pairs of sites with a distance. Give the sites their positions and "
            "leave out other=, or plot without the model."
        )
    if isinstance(model, xr.Dataset) and BOUND in model.dims:
        model = model.sel({BOUND: "estimate"})
    return read_model(model)


def draw(
    ax: Axes, model: BrownResnick, theta: xr.DataArray, angle: float, color: ColorType, label: str
) -> None:
    """The model's coefficient in one direction, as far as the pairs of `theta` reach."""
    # The curve is steepest at the start.
    reach = float(theta["distance"].max()) * np.linspace(0, 1, 200) ** 3
    curve = model.extremal_coefficient(reach * np.cos(angle), reach * np.sin(angle))
    ax.plot(reach, curve, color="w", linewidth=4)  # sets it off from dots of its own colour
    ax.plot(reach, curve, color=color, linewidth=2, label=label)


def at_fractions(model: BrownResnick, theta: xr.DataArray) -> xr.DataArray:
    """What counts of exceedances would give in place of `theta`, if the model held.

    Such a count gives the chance that either site exceeds, over the fraction. That is a little
    under the coefficient, since even independent sites sometimes exceed together.
    """
    limit = xr.DataArray(
        model.extremal_coefficient(theta["dx"].values, theta["dy"].values), dims=PAIR
    )
    expected = (1 - (1 - theta[FRACTION]) ** limit) / theta[FRACTION]
    return theta.copy(data=expected.transpose(*theta.dims).values).where(theta.notnull())
