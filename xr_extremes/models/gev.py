"""Models of maxima: the generalised extreme value distribution, and its Gumbel case."""

import numpy as np

from xr_extremes.kernels.fitting import gev, gumbel
from xr_extremes.models.model import Model, box_cox, inverse_box_cox


def _standard_maxima(rng: np.random.Generator, size: tuple[int, int]) -> np.ndarray:
    return rng.gumbel(size=size)


def _standard_storms(rng: np.random.Generator, size: tuple[int, int]) -> np.ndarray:
    """The largest storms of one year."""
    return -np.log(rng.exponential(size=size).cumsum(axis=1))


def _kite_variance(w: np.ndarray) -> np.ndarray:
    """Kite's formula, in which k is the level's distance from the mean in standard deviations."""
    k = np.sqrt(6) / np.pi * (w - np.euler_gamma)
    return np.asarray(np.pi**2 / 6 * (1 + 1.14 * k + 1.10 * k**2))


GEV = Model(
    name="gev",
    sampling="blocks",
    estimators={"mle": gev.mle, "pwm": gev.pwm},
    fewest=5,
    growth=box_cox,
    reduced=inverse_box_cox,
    takes_trend=True,
    special_cases=("gumbel",),
    likelihood=gev.likelihood,
    shape_edge=-0.95,
    simulated_shapes=(-0.9, np.inf),
    calibration=(1.1, 1.4),
    annual_chance=True,
)

GUMBEL = Model(
    name="gumbel",
    sampling="blocks",
    estimators={"mle": gumbel.mle, "pwm": gumbel.pwm, "lsq": gumbel.lsq},
    fewest=3,
    growth=box_cox,
    reduced=inverse_box_cox,
    takes_trend=True,
    likelihood=gev.likelihood,
    standard_sample=_standard_maxima,
    kite_variance=_kite_variance,
    has_shape=False,
    annual_chance=True,
)

# The Gumbel line of annual maxima, estimated from storm peaks (Harris 2009).
XIMIS = Model(
    name="gumbel",
    sampling="peaks",
    estimators={"ximis": gumbel.ximis},
    fewest=3,
    growth=box_cox,
    reduced=inverse_box_cox,
    has_shape=False,
    annual_chance=True,
    annual_parameters=True,
    standard_sample=_standard_storms,
)
