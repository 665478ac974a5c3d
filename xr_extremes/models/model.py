"""What the rest of the package knows of a distribution.

Every model gives a level as ``location + scale * growth(shape, w)``. The reduced variate w is
ln(rate of sample events / rate at which the level is exceeded), both per year.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import exprel

from xr_extremes.kernels.fitting.profile import Likelihood

ArrayFunction = Callable[..., np.ndarray]


def box_cox(shape: np.ndarray, w: np.ndarray) -> np.ndarray:
    """(exp(shape w) - 1)/shape, smoothly through shape 0."""
    bend = shape * w
    # Straight lines, such as Gumbel's, are spared the cost of the special function.
    return np.asarray(w * exprel(bend) if np.any(bend) else w + bend)


def inverse_box_cox(shape: np.ndarray, z: np.ndarray) -> np.ndarray:
    """ln(1 + shape z)/shape; infinite beyond an end point."""
    with np.errstate(divide="ignore", invalid="ignore"):
        general = np.log1p(np.maximum(shape * z, -1.0)) / shape
    return np.where(np.abs(shape) < 1e-300, z, general)


@dataclass(frozen=True, eq=False)
class Model:
    """One row of the model table."""

    name: str
    # The sample that it describes: "blocks", "peaks" or "top".
    sampling: str
    # By `method`, the default first. See `kernels.fitting.estimator.fitter` for their form.
    estimators: Mapping[str, Callable[..., Any]]
    # The smallest sample that is fitted.
    fewest: int
    # (shape, w) -> (level - location)/scale, and its inverse (shape, that) -> w.
    growth: ArrayFunction
    reduced: ArrayFunction
    # The names in a fit of location, scale and shape.
    location: str = "mu"
    scale: str = "sigma"
    shape: str = "xi"
    # False if the family itself fixes the shape, at 0.
    has_shape: bool = True
    # True if a period is 1/(the chance per year), False if the mean time between exceedances.
    annual_chance: bool = False
    # The model of annual maxima that this one implies, if there is one.
    annual_equivalent: str | None = None
    # True if location and scale describe the annual maximum although the sample is of peaks.
    annual_parameters: bool = False
    takes_trend: bool = False
    # The models of the same sample that are this one under a constraint.
    special_cases: tuple[str, ...] = ()
    # True if it is a model of the logarithm of the values.
    logarithmic: bool = False
    # True if that logarithm takes values of either sign, as long as a cell's all have the same.
    either_sign: bool = False
    # What stands in for it under `minima`, if its shape is to describe the values before negation.
    of_minima: "Model | None" = None
    # For Generalized Weibull tails, in which ln(1 + w/y) takes the place of w: (method, N, k) -> y.
    depth: ArrayFunction | None = None
    # By method, for estimators without a likelihood: (n, shape, y, whether free) -> covariance.
    covariances: Mapping[str, ArrayFunction] = field(default_factory=dict)
    # What the intervals need; a model that lacks a piece lacks that interval.
    likelihood: Likelihood | None = None
    # Where a profile is held back from the shape of -1, if the likelihood ends there.
    shape_edge: float = -np.inf
    # Draws samples (rng, size) from location 0 and scale 1, if no other parameter is unknown.
    standard_sample: ArrayFunction | None = None
    # n times the variance of a level, in scales squared, as a function of w.
    kite_variance: ArrayFunction | None = None
    # With a free shape, the signed root of a level's deviance has about the mean
    # -shift/sqrt(n) and the variance 1 + spread/n, which `studies/calibration.py` derives.
    calibration: tuple[float, float] = (0.0, 0.0)
    # For a top fraction: how far the error of a far level follows the variance factor of the
    # largest tenth (1) rather than that of all values (0). Set by `studies/storm_rule.py`.
    top_weight: float = 0.0
    # Tests of fit simulate at shapes within this range, and at so many for each unit of shape.
    simulated_shapes: tuple[float, float] = (-np.inf, np.inf)
    simulated_per_unit: int = 10

    @property
    def over_threshold(self) -> bool:
        """Whether the location is a threshold, below which the model says nothing."""
        return self.location == "threshold"

    @property
    def line(self) -> str:
        """The model of the same sample whose levels are linear in the reduced variate."""
        return "exponential" if self.over_threshold else "gumbel"

    def exceedance_rate(self, period: np.ndarray) -> np.ndarray:
        """The mean number of exceedances a year of the level with this return period."""
        return -np.log1p(-1.0 / period) if self.annual_chance else 1.0 / period

    def period(self, exceedance_rate: np.ndarray) -> np.ndarray:
        """The inverse of `exceedance_rate`."""
        return 1.0 / (-np.expm1(-exceedance_rate) if self.annual_chance else exceedance_rate)
