"""Standard errors and bounds, from the estimates with each year left out.

Parameters come in the order range, smooth and, if anisotropic, angle and ratio.
"""

import numpy as np
from scipy.special import fdtri, stdtrit

from xr_extremes.spatial.max_stable.likelihood import SMOOTHEST

ANGLE, RATIO = 2, 3
_TWO_ERRORS = 0.95


def unwrapped(estimate: np.ndarray, others: np.ndarray) -> np.ndarray:
    """`others` (..., parameter), with each angle within a quarter turn of the estimate."""
    found = others.copy()
    if estimate.size > ANGLE:
        found[..., ANGLE] -= np.pi * np.round((found[..., ANGLE] - estimate[ANGLE]) / np.pi)
    return found


def within_half_turn(estimate: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Bounds (2, parameter) in which those of an angle hold no direction twice."""
    if estimate.size > ANGLE and found[1, ANGLE] - found[0, ANGLE] >= np.pi - 1e-9:
        found = found.copy()
        found[:, ANGLE] = estimate[ANGLE] + np.array([-1, 1]) * np.pi / 2
    return found


def _error(left_out: np.ndarray) -> np.ndarray:
    """The jackknife's, of anything that has the years along its first axis."""
    return np.asarray(np.sqrt((len(left_out) - 1) * left_out.var(axis=0)))


def _reach(years: int, ci: float) -> np.ndarray:
    """The two bounds, in standard errors."""
    return np.asarray(np.array([-1, 1]) * stdtrit(years - 1, (1 + ci) / 2))


def _of_anisotropy(estimate: np.ndarray, left_out: np.ndarray, ci: float) -> list[np.ndarray]:
    """The bounds of the angle and the ratio, from a point with the ln ratio as its radius."""
    years, radius = len(left_out), np.log(estimate[RATIO])
    turn = 2 * (left_out[:, ANGLE] - estimate[ANGLE])
    points = np.log(left_out[:, RATIO]) * np.array([np.cos(turn), np.sin(turn)])
    covariance = (years - 1) * np.cov(points, bias=True)
    along, across = np.sqrt(covariance.diagonal())[:, None] * _reach(years, ci)
    # Noise in any direction raises the ratio, so 1 is tested with two degrees of freedom.
    limit = 2 * (years - 1) / (years - 2) * fdtri(2, years - 2, ci)
    if across[1] >= radius or radius**2 * np.linalg.pinv(covariance)[0, 0] < limit:
        return [estimate[ANGLE] + np.array([-1, 1]) * np.pi / 2, np.exp([0, radius + along[1]])]
    return [estimate[ANGLE] + np.arcsin(across / radius) / 2, np.exp((radius + along).clip(0))]


def standard_errors(estimate: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """The jackknife's. That of an angle is raised where a ratio near 1 leaves it open."""
    found = _error(left_out)
    if estimate.size > ANGLE:
        lower, upper = _of_anisotropy(estimate, left_out, _TWO_ERRORS)[0]
        found[ANGLE] = max(found[ANGLE], (upper - lower) / 4)
    return found


def bounds(estimate: np.ndarray, left_out: np.ndarray, ci: float) -> np.ndarray:
    """The lower and upper bounds, as (2, parameter)."""
    reach = _reach(len(left_out), ci)
    found = [
        estimate[0] * np.exp(reach * _error(np.log(left_out[:, 0]))),
        (estimate[1] + reach * _error(left_out[:, 1])).clip(0, SMOOTHEST),
    ]
    if estimate.size > ANGLE:
        found += _of_anisotropy(estimate, left_out, ci)
    return np.transpose(found)
