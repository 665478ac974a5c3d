"""The kappa distribution, from which homogeneous regions are simulated (Hosking and Wallis 1997).

Its quantile is linear in y^k, with y = (1 - F^h)/h. It is the generalised logistic at h = -1, the
GEV at 0 and the generalised Pareto at 1. Its L-moments follow from g(r), the mean of y^k at the
largest of r values.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from xr_extremes.kernels.spatial.kappa import kappa_sums
from xr_extremes.spatial.region_checks.l_ratios import rank_weights

# The formulas divide by k and h. Keeping these this far from 0 moves a ratio by about 1e-5.
_LEAST_K, _LEAST_H = 1e-5, 1e-4
# These reach to just above the least L-kurtosis that any distribution has.
_MOST_K, _TRIED_H = 1e9, (0.0, 1.0, 2.0, 4.0, 8.0, 16.0)
_INSIDE = 1 - 1e-9
_ORDERS = np.arange(1.0, 5.0)
# Samples drawn at once: few enough for the processor's cache.
_SAMPLES = 1024


def _off_zero(value: float, least: float) -> float:
    return math.copysign(max(abs(value), least), value)


@dataclass(frozen=True)
class Kappa:
    """The two shapes."""

    k: float
    h: float

    @classmethod
    def near(cls, k: float, h: float) -> "Kappa":
        """With shapes at which the formulas keep their digits."""
        return cls(_off_zero(k, _LEAST_K), _off_zero(h, _LEAST_H))

    def log_g(self) -> np.ndarray:
        """The logarithms of g(1) to g(4)."""
        k, h = self.k, self.h
        second = _ORDERS / h if h > 0 else -k - _ORDERS / h
        return np.asarray(np.log(_ORDERS) + betaln(1 + k, second) - (1 + k) * math.log(abs(h)))

    def ratios(self) -> tuple[float, float]:
        """The L-skewness and the L-kurtosis."""
        log_g = self.log_g()
        _, two, three, four = np.expm1(log_g - log_g[0]).tolist()
        return (2 * three - 3 * two) / two, (6 * two - 10 * three + 5 * four) / two

    def simulate(self, rng: np.random.Generator, l_cv: float, n: int, count: int) -> np.ndarray:
        """t, t3 and t4 (3, count) of samples of `n` values, from a population with this L-CV."""
        log_g, weights = self.log_g(), np.ascontiguousarray(rank_weights(n)[::-1])
        moments = np.empty((4, count))
        for start in range(0, count, _SAMPLES):
            size = min(_SAMPLES, count - start)
            sums = np.zeros((5, size))
            kappa_sums(rng.random((n, size)), weights, self.k, self.h, float(log_g[0]), sums)
            moments[:, start : start + size] = sums[:4]
        # The kernel's values have the mean 0, and 1 - g(2)/g(1) for their l2.
        l1, l2, l3, l4 = moments * (l_cv / -math.expm1(log_g[1] - log_g[0]))
        return np.stack([l2 / (1 + l1), l3 / l2, l4 / l2])


def _with_skewness(t3: float, h: float) -> Kappa:
    """The L-skewness falls as k rises from -1; for a negative h, k ends at -1/h."""
    from scipy.optimize import brentq  # slow to import

    def miss(k: float) -> float:
        return Kappa.near(k, h).ratios()[0] - t3

    h = _off_zero(h, _LEAST_H)
    most, high = -_INSIDE / h if h < 0 else _MOST_K, _INSIDE
    while high < most and miss(high) > 0:
        high = min(4 * high, most)
    return Kappa.near(brentq(miss, -_INSIDE, high), h)


def fit_kappa(t3: float, t4: float) -> Kappa | None:
    """The kappa with these ratios; the generalised logistic if `t4` lies above that one's.

    None where `t4` is about as low as any distribution's can be, or lower.
    """
    from scipy.optimize import brentq  # slow to import

    def miss(h: float) -> float:
        return _with_skewness(t3, h).ratios()[1] - t4

    if not abs(t3) < 1:
        return None
    if t4 >= (1 + 5 * t3**2) / 6:
        return Kappa.near(-t3, -1.0)
    low = -1.0
    try:
        if miss(low) <= 0:  # on the logistic's curve, to rounding
            return Kappa.near(-t3, low)
        for high in _TRIED_H:
            if miss(high) < 0:
                return _with_skewness(t3, brentq(miss, low, high, xtol=1e-9))
            low = high
    except ValueError:  # no k in range gives this L-skewness
        pass
    return None
