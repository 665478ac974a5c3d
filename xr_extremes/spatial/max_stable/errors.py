"""Standard errors and bounds, from the estimates with each year left out.

Parameters come in the order range, smooth and, if anisotropic, angle and ratio.
"""

import numpy as np
from scipy.special import fdtri, stdtrit

from xr_extremes.spatial.max_stable.likelihood import SMOOTHEST

ANGLE, RATIO = 2, 3


def unwrapped(estimate: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """`left_out` (year, parameter), with each angle within a quarter turn of the estimate."""
    found = left_out.copy()
    if estimate.size > ANGLE:
        found[:, ANGLE] -= np.pi * np.round((found[:, ANGLE] - estimate[ANGLE]) / np.pi)
    return found


def standard_errors(left_out: np.ndarray) -> np.ndarray:
    """The jackknife's, of anything that has the years along its first axis."""
    return np.asarray(np.sqrt((len(left_out) - 1) * left_out.var(axis=0)))


def _around(estimate: float, left_out: np.ndarray, reach: float) -> np.ndarray:
    """Bounds that hold both the estimate and the same without the jackknife's bias."""
    bias = (len(left_out) - 1) * (left_out.mean() - estimate)
    half = reach * standard_errors(left_out)
    return np.array([estimate - max(bias, 0) * SHARE - half, estimate - min(bias, 0) * SHARE + half])

SHARE = 0.0

def _of_anisotropy(
    estimate: np.ndarray, left_out: np.ndarray, ci: float, reach: float
) -> list[np.ndarray]:
    """The bounds of the angle and the ratio, from a point with the ln ratio as its radius."""
    years, radius = len(left_out), np.log(estimate[RATIO])
    turn = 2 * (left_out[:, ANGLE] - estimate[ANGLE])
    points = np.log(left_out[:, RATIO]) * np.array([np.cos(turn), np.sin(turn)])
    # Fieller's interval: the directions in which a line from the origin passes near the point.
    covariance = (years - 1) * np.cov(points, bias=True)
    sine = reach * np.sqrt(covariance[1, 1]) / radius
    half = np.arcsin(sine) / 2 if sine < 1 else np.pi / 2
    lower, upper = _around(radius, points[0], reach)
    # Noise in any direction raises the ratio, so a ratio of 1 is tested with two degrees of freedom.
    limit = 2 * (years - 1) / (years - 2) * fdtri(2, years - 2, ci)
    if radius**2 * np.linalg.pinv(covariance)[0, 0] < limit:
        lower = 0.0
    return [estimate[ANGLE] + np.array([-half, half]), np.exp([max(lower, 0), upper])]


def bounds(estimate: np.ndarray, left_out: np.ndarray, ci: float) -> np.ndarray:
    """The lower and upper bounds, as (parameter, 2)."""
    reach = stdtrit(len(left_out) - 1, (1 + ci) / 2)
    found = [
        np.exp(_around(np.log(estimate[0]), np.log(left_out[:, 0]), reach)),
        _around(estimate[1], left_out[:, 1], reach).clip(0, SMOOTHEST),
    ]
    if estimate.size > ANGLE:
        found += _of_anisotropy(estimate, left_out, ci, reach)
    return np.array(found)
