"""Models of the excesses of storm peaks over a threshold."""

import numpy as np

from xr_extremes.kernels.fitting import gpd, weibull
from xr_extremes.models.model import Model, box_cox, inverse_box_cox

GPD = Model(
    name="gpd",
    sampling="peaks",
    estimators={"mle": gpd.mle, "pwm": gpd.pwm, "mean_excess": gpd.mean_excess},
    fewest=5,
    growth=box_cox,
    reduced=inverse_box_cox,
    location="threshold",
    annual_equivalent="gev",
    takes_trend=True,
    special_cases=("exponential",),
    likelihood=gpd.likelihood,
    shape_edge=-0.95,
    simulated_shapes=(-0.9, np.inf),
    calibration=(2.0, 1.8),
)

EXPONENTIAL = Model(
    name="exponential",
    sampling="peaks",
    estimators={"mle": gpd.exponential, "pwm": gpd.exponential},
    fewest=3,
    growth=box_cox,
    reduced=inverse_box_cox,
    location="threshold",
    has_shape=False,
    annual_equivalent="gumbel",
    takes_trend=True,
    likelihood=gpd.likelihood,
    kite_variance=lambda w: 1 + w**2,
)


def _weibull_growth(shape: np.ndarray, w: np.ndarray) -> np.ndarray:
    return np.asarray(np.sign(w) * np.abs(w) ** (1.0 / shape))


def _weibull_reduced(shape: np.ndarray, z: np.ndarray) -> np.ndarray:
    return _weibull_growth(1.0 / shape, z)


WEIBULL = Model(
    name="weibull",
    sampling="peaks",
    estimators={"mle": weibull.mle, "pwm": weibull.pwm},
    fewest=5,
    location="threshold",
    shape="k",
    special_cases=("exponential",),
    likelihood=weibull.likelihood,
    growth=_weibull_growth,
    reduced=_weibull_reduced,
)
