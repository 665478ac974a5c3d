"""What a kind of fit with a trend offers, so that several climates can be compared and bounded.

A climate is one value of each covariate, or a time in years. In plain arrays these run along a
last axis, which has length 1 for time or a single covariate. A caller goes about it like this::

    asked = read_climates("at", at, fit.dataset) | read_climates("reference", past, fit.dataset)
    fit.map(function, fit.kind.interval_inputs(fit) | asked, outputs)  # `asked` are coords too

    def function(batch):
        likelihood = kind.climate_likelihood(batch)
        now = likelihood.curve(likelihood.theta, climate_in(batch, "at"), ALL)
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import xarray as xr

from xr_extremes.inference.arguments import number_axis, read_at
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.schema import settings_of

# Positions in a batch, or `ALL`. A position may come more than once.
Cells = np.ndarray | slice
ALL = slice(None)
At = object
# The dimension of `climates_of_years`, and the argument under which `climate_in` finds them.
DURING = "during"


class Slopes(NamedTuple):
    """The negative log-likelihood (cell), inf outside the support, and its derivatives there."""

    value: np.ndarray
    # (cell, p) and, symmetric, (cell, p, p). The entries of fixed parameters mean nothing.
    gradient: np.ndarray
    hessian: np.ndarray


class ClimateLikelihood(Protocol):
    """The likelihood of a batch of cells, in parameters of about unit size."""

    @property
    def theta(self) -> np.ndarray:
        """The fitted (cell, p): location, ln scale, shape, and the trend. NaN without a fit."""

    @property
    def free(self) -> np.ndarray:
        """Which (p) were estimated."""

    def slopes(self, theta: np.ndarray, cells: Cells) -> Slopes:
        """At a row of `theta` for each of `cells`. The value is known up to a constant a cell."""

    def curve(self, theta: np.ndarray, climate: np.ndarray, cells: Cells) -> Curve:
        """The curves (cell, ...), on the working scale, in `climate` (cell, ..., covariate).

        `theta` and `climate` have a row for each of `cells`. A scale that is not positive is NaN.
        """

    def widening(self, gradient: np.ndarray) -> np.ndarray:
        """The factor (cell) on the variance, and so on the cut-off of the deviance, of a quantity.

        It allows for serial dependence, or for counts of peaks that vary more than Poisson counts.
        `gradient` (cell, p) is that of the quantity at `theta`, for all cells.
        """


def read_climates(argument: str, given: At, fit: xr.Dataset) -> dict[str, xr.Variable]:
    """What `argument=` asks of a fit with a trend: both inputs for a batch, and coordinates.

    A list runs along the dimension `argument`. The names are `argument`, or start with it.
    """
    about = {"long_name": settings_of(fit).covariate or "year"}
    return {argument: number_axis(argument, read_at(given, fit), argument, about)}


def climates_of_years(years: Sequence[int] | np.ndarray, fit: xr.Dataset) -> dict[str, xr.Variable]:
    """Inputs along `DURING` for these calendar years; an error where a covariate lacks one."""
    return {DURING: xr.Variable(DURING, np.asarray(years) + 0.5)}


def climate_in(batch: Batch, argument: str = "at") -> np.ndarray:
    """The climate (cell, ..., covariate) that was read for `argument`."""
    return batch[argument][..., None]
