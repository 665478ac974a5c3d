"""The Pearson type III distribution of maxima, and of their logarithms.

With the skewness g and a = 4/g^2, the standardised value is (G - a) g/2, for G gamma of order a.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv

from xr_extremes.kernels.fitting import pearson3
from xr_extremes.models.generalised import normal_score, reduced_of_score
from xr_extremes.models.model import Model

# Below this skewness G - a cancels, and scipy's gamma functions lose their far tails.
_NEAR_NORMAL = 0.02
# There the Cornish-Fisher expansion takes over, and is right to 1e-12 at 1e7 years. Row i holds
# the polynomial in the normal score that multiplies (g/2)^i.
_EXPANSION = np.array(
    [
        [0, 1, 0, 0, 0, 0, 0, 0],
        [-1, 0, 1, 0, 0, 0, 0, 0],
        [0, -7, 0, 1, 0, 0, 0, 0],
        [16, 0, -7, 0, -3, 0, 0, 0],
        [0, -433, 0, 256, 0, 9, 0, 0],
        [1472, 0, -923, 0, -243, 0, 12, 0],
        [0, 289717, 0, 289517, 0, -4353, 0, -3753],
    ]
) / np.array([[1], [3], [36], [810], [38880], [204120], [146966400]])
# This many deviations out, the chance beyond a near-normal value is below the smallest float.
_FURTHEST = 45.0
_NEWTON_STEPS = 5


def _gamma_growth(skew: np.ndarray, w: np.ndarray) -> np.ndarray:
    order, log_chance = 4 / skew**2, -np.exp(-w)
    below, above = np.exp(log_chance), -np.expm1(log_chance)
    # The smaller chance has the digits. It is the gamma's upper tail, unless that is mirrored.
    chance, upper = np.minimum(below, above), (above < below) == (skew > 0)
    gamma = np.empty(skew.shape)
    gamma[upper] = gammainccinv(order[upper], chance[upper])
    gamma[~upper] = gammaincinv(order[~upper], chance[~upper])
    return np.asarray((gamma - order) * skew / 2)


def _gamma_reduced(skew: np.ndarray, z: np.ndarray) -> np.ndarray:
    order = 4 / skew**2
    gamma = np.maximum(order + 2 * z / skew, 0.0)
    lower, upper = gammainc(order, gamma), gammaincc(order, gamma)
    below, above = np.where(skew > 0, lower, upper), np.where(skew > 0, upper, lower)
    return np.asarray(-np.log(-np.where(above < below, np.log1p(-above), np.log(below))))


def _near_normal_growth(skew: np.ndarray, w: np.ndarray) -> np.ndarray:
    terms = polynomial.polyval(skew / 2, _EXPANSION)
    return np.asarray(polynomial.polyval(normal_score(w), terms, tensor=False))


def _near_normal_reduced(skew: np.ndarray, z: np.ndarray) -> np.ndarray:
    terms = polynomial.polyval(skew / 2, _EXPANSION)
    slopes, target = polynomial.polyder(terms), np.clip(z, -_FURTHEST, _FURTHEST)
    score = target
    for _ in range(_NEWTON_STEPS):
        miss = polynomial.polyval(score, terms, tensor=False) - target
        score = score - miss / polynomial.polyval(score, slopes, tensor=False)
    return reduced_of_score(np.where(z == target, score, z * np.inf))


def _growth(skew: np.ndarray, w: np.ndarray) -> np.ndarray:
    skew, w = np.broadcast_arrays(skew, w)
    near, z = np.abs(skew) < _NEAR_NORMAL, np.empty(w.shape)
    z[near] = _near_normal_growth(skew[near], w[near])
    z[~near] = _gamma_growth(skew[~near], w[~near])
    return z


def _reduced(skew: np.ndarray, z: np.ndarray) -> np.ndarray:
    skew, z = np.broadcast_arrays(skew, z)
    near, w = np.abs(skew) < _NEAR_NORMAL, np.empty(z.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        w[near] = _near_normal_reduced(skew[near], z[near])
        w[~near] = _gamma_reduced(skew[~near], z[~near])
    return w


def _pwm_of_negated(
    x: np.ndarray, skew: np.ndarray | float, extra: np.ndarray | float, fewest: int
) -> tuple[np.ndarray, ...]:
    location, scale, found, *outcome = pearson3.pwm(x, -skew, extra, fewest)
    return location, scale, -found, *outcome


def _with_minima(model: Model) -> Model:
    """Minima are fitted negated, but `skew` stays that of the data, as low-flow tables give it."""
    negated = replace(
        model,
        estimators={"pwm": _pwm_of_negated},
        growth=_growth_of_negated,
        reduced=_reduced_of_negated,
    )
    return replace(model, of_minima=negated)


def _growth_of_negated(skew: np.ndarray, w: np.ndarray) -> np.ndarray:
    return _growth(-skew, w)


def _reduced_of_negated(skew: np.ndarray, z: np.ndarray) -> np.ndarray:
    return _reduced(-skew, z)


_OF_MAXIMA = Model(
    name="pearson3",
    sampling="blocks",
    estimators={"pwm": pearson3.pwm},
    fewest=5,
    growth=_growth,
    reduced=_reduced,
    shape="skew",
    annual_chance=True,
    # Further out, simulated values tie at the end point.
    simulated_shapes=(-6.0, 6.0),
    simulated_per_unit=5,
)
PEARSON3 = _with_minima(_OF_MAXIMA)
LOG_PEARSON3 = _with_minima(
    replace(_OF_MAXIMA, name="log-pearson3", logarithmic=True, either_sign=True)
)
