"""The generalised logistic and normal distributions of maxima (Hosking and Wallis 1997).

Each is the GEV's transformation of another variate than the Gumbel's. The chance F is held as its
logarithm, -exp(-w), which keeps its digits in both tails.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from xr_extremes.kernels.fitting import glo, gno
from xr_extremes.models.model import Model, box_cox, inverse_box_cox


def normal_score(w: np.ndarray) -> np.ndarray:
    """The standard normal quantile that has the reduced variate `w`."""
    with np.errstate(over="ignore"):
        return np.asarray(ndtri_exp(-np.exp(-w)))


def reduced_of_score(score: np.ndarray) -> np.ndarray:
    """The inverse of `normal_score`."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log(-log_ndtr(score)))


def _glo_growth(shape: np.ndarray, w: np.ndarray) -> np.ndarray:
    log_chance = -np.exp(-w)
    return box_cox(shape, log_chance - np.log(-np.expm1(log_chance)))


def _glo_reduced(shape: np.ndarray, z: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(-np.log(np.logaddexp(0.0, -inverse_box_cox(shape, z))))


def _gno_growth(shape: np.ndarray, w: np.ndarray) -> np.ndarray:
    return box_cox(shape, normal_score(w))


def _gno_reduced(shape: np.ndarray, z: np.ndarray) -> np.ndarray:
    return reduced_of_score(inverse_box_cox(shape, z))


GLO = Model(
    name="glo",
    sampling="blocks",
    estimators={"pwm": glo.pwm},
    fewest=5,
    growth=_glo_growth,
    reduced=_glo_reduced,
    annual_chance=True,
    # From -1 and 1 on there are no L-moments to fit by.
    simulated_shapes=(-0.9, 0.9),
)

GNO = Model(
    name="gno",
    sampling="blocks",
    estimators={"pwm": gno.pwm},
    fewest=5,
    growth=_gno_growth,
    reduced=_gno_reduced,
    annual_chance=True,
)
