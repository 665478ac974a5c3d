"""Bivariate extreme value models, by their exponent l(a, b) and its derivatives a, b and a b.

The joint distribution is exp(-l(a, b)), where a and b are -ln F of the two margins. The dependence
`r` is defined as in R's evd.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

Array = np.ndarray
Exponent = tuple[Array, Array, Array, Array]


def _asymmetric(
    a: Array, b: Array, r: Array, t1: Array | float = 1.0, t2: Array | float = 1.0
) -> Exponent:
    """The logistic model; weights `t1` and `t2` under 1 leave part of a margin independent."""
    one, two = (t1 * a) ** (1 / r), (t2 * b) ** (1 / r)
    total = one + two
    joint = total**r
    return (
        (1 - t1) * a + (1 - t2) * b + joint,
        1 - t1 + joint / total * one / a,
        1 - t2 + joint / total * two / b,
        (1 - 1 / r) * joint / total**2 * one * two / (a * b),
    )


def _negative_logistic(a: Array, b: Array, r: Array) -> Exponent:
    one, two = a**-r, b**-r
    total = one + two
    joint = total ** (-1 / r)
    cross = -(1 + r) * joint / total**2 * one * two / (a * b)
    return a + b - joint, 1 - joint / total * one / a, 1 - joint / total * two / b, cross


def _husler_reiss(a: Array, b: Array, r: Array) -> Exponent:
    w = 1 / r + r / 2 * np.log(a / b)
    by_a, by_b = ndtr(w), ndtr(2 / r - w)
    return a * by_a + b * by_b, by_a, by_b, -r * np.exp(-w * w / 2) / (2 * b * np.sqrt(2 * np.pi))


class Dependence(NamedTuple):
    """A model, with starting values to try and the bounds that R's evd uses."""

    exponent: Callable[..., Exponent]
    starts: list[list[float]]
    bounds: list[tuple[float, float]]


MODELS = {
    "logistic": Dependence(_asymmetric, [[0.75]], [(0.1, 1)]),
    "negative-logistic": Dependence(_negative_logistic, [[0.6]], [(0.05, 5)]),
    "husler-reiss": Dependence(_husler_reiss, [[1.0]], [(0.2, 10)]),
    "asymmetric-logistic": Dependence(
        _asymmetric, [[0.65, 0.75, 0.75], [0.75, 0.99, 0.99]], [(0.1, 1), (0.001, 1), (0.001, 1)]
    ),
}
# The names in evd.
ALIASES = dict(zip(["log", "neglog", "hr", "alog"], MODELS, strict=True))
