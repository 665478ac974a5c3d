"""What a kind of fit with a trend offers, so that several climates can be compared and bounded.

A climate is one value of each covariate, or a time in years. In plain arrays these run along a
last axis, which has length 1 for time or a single covariate. A caller goes about it like this::

    asked = read_climates("at", at, fit.dataset) | read_climates("reference", past, fit.dataset)
    fit.map(function, fit.kind.interval_inputs(fit) | asked, outputs)  # `asked` are coords too

    def function(batch):
        likelihood = kind.climate_likelihood(batch)
        now = likelihood.curve(likelihood.theta, climate_in(batch, "at"), ALL)
"""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.trends.asking import DURING, climates_of_years, read_climates
from xr_extremes.inference.trends.design import Design
from xr_extremes.inference.trends.requests import At, value_role

__all__ = [
    "ALL",
    "DURING",
    "At",
    "Cells",
    "ClimateLikelihood",
    "Slopes",
    "climate_in",
    "climates_of_years",
    "origin_as_climate",
    "read_climates",
    "saved_as_climate",
]

# Positions in a batch, or `ALL`. A position may come more than once.
Cells = np.ndarray | slice
ALL = slice(None)
Array = TypeVar("Array")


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


def climate_in(batch: Batch, argument: str = "at") -> np.ndarray:
    """The climate (cell, ..., covariate) that was read for `argument`."""
    roles = [value_role(argument, name) for name in Design.of(batch.settings).covariates]
    values = [batch[role if role in batch.arrays else argument] for role in roles]
    return np.stack(values, axis=-1, dtype=float)


def saved_as_climate(design: Design, saved: Mapping[str, Array], stem: str) -> dict[str, Array]:
    """The climate "at", from what a fit has under `stem` for each covariate."""
    return {value_role("at", name): saved[design.saved(stem, name)] for name in design.covariates}


def origin_as_climate(design: Design, saved: Mapping[str, Array]) -> dict[str, Array]:
    """The origin as the climate "at", under names that any other climate overrules."""
    if len(design.covariates) == 1:
        return {"at": saved["trend_origin"]}
    return saved_as_climate(design, saved, "trend_origin")
