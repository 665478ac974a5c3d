"""The Brown-Resnick log density of pairs of sites, and its derivatives.

A pair enters through one number, a = sqrt(2 semivariogram), and derivatives are to ln a. Maxima
come as (site, year) twice: `logs` holds ln z on the unit Frechet scale, and `rates` holds 1/z.
"""

import math

import numpy as np

from xr_extremes.kernels.compile import inline, kernel, summing
from xr_extremes.kernels.fitting.elementary import exp, log

_LN_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Smaller densities add nothing, and their products would be subnormal, which is slow.
_LEAST_LOG_DENSITY = -200.0
# Mills' ratio over t = 4/(4 + x), in powers of 2t - 1: interpolated at 16 Chebyshev points.
_MILLS = (
    4.733047658257328e-01, 3.809427277031783e-01, 2.426023888952395e-01, 1.168852409841951e-01,
    3.784793676943227e-02, 4.725107751485047e-03, -2.180542347004266e-03, -1.021923721246765e-03,
    8.343067229077405e-05, 1.446562855491607e-04, -8.917490603721490e-07, -2.166936513958717e-05,
    3.075447807532328e-08, 3.268463387939846e-06, -5.016431714466307e-08, -3.394452505744994e-07,
)  # fmt: skip


@inline
def _mills(x: float) -> float:
    """The normal tail beyond x >= 0 over the density at x. libm's erfc does not vectorise."""
    t = 4.0 / (4.0 + x)
    s, c = 2.0 * t - 1.0, _MILLS
    s2 = s * s
    s4 = s2 * s2
    first = (c[0] + s * c[1]) + s2 * (c[2] + s * c[3])
    second = (c[4] + s * c[5]) + s2 * (c[6] + s * c[7])
    third = (c[8] + s * c[9]) + s2 * (c[10] + s * c[11])
    fourth = (c[12] + s * c[13]) + s2 * (c[14] + s * c[15])
    return t * (first + s4 * (second + s4 * (third + s4 * fourth)))


@inline
def _year(
    x1: float, x2: float, rate1: float, rate2: float, a: float
) -> tuple[float, float, float, float, float]:
    """The log density, its slope and curvature, and the slope's derivatives to x1 and to x2.

    The density is exp(-V) D / (z1 z2)^2, with D = Phi(p) Phi(q) + z phi(q)/a for the lower z.
    """
    rising, inverse = x2 >= x1, 1.0 / a
    u, v = (rate1, rate2) if rising else (rate2, rate1)
    apart, z = abs(x2 - x1) * inverse, 1.0 / u
    p, q = 0.5 * a + apart, 0.5 * a - apart
    log_pdf_q = -0.5 * q * q - _LN_ROOT_TWO_PI
    pdf_q = exp(log_pdf_q if log_pdf_q > _LEAST_LOG_DENSITY else _LEAST_LOG_DENSITY)
    pdf_p = pdf_q * v * z
    cdf_p, mills_q = 1.0 - pdf_p * _mills(p), _mills(abs(q))
    exponent = u * cdf_p + v * (pdf_q * mills_q if q < 0 else 1.0 - pdf_q * mills_q)
    exponent_slope = a * u * pdf_p
    # Below zero, D and its derivatives are taken over phi(q), so that they cannot underflow.
    cdf_q, own_pdf = (mills_q, 1.0) if q < 0 else (1.0 - pdf_q * mills_q, pdf_q)
    shared = own_pdf * z * inverse
    d = cdf_p * cdf_q + shared
    value = log(d) + (log_pdf_q if q < 0 else 0.0) - exponent - 2.0 * (x1 + x2)

    by_p, by_q, by_both, pq, over_d = pdf_p * cdf_q, own_pdf * cdf_p, pdf_p * own_pdf, p * q, 1 / d
    rise = (by_p * q + by_q * p - shared * (pq + 1.0)) * over_d
    bend = by_p * (p - pq * q) + by_q * (q - pq * p) + 2.0 * by_both * pq
    bend += shared * ((pq + 1.0) * (pq + 1.0) - p * p - q * q)
    curvature = bend * over_d - rise * rise - exponent_slope * (1.0 - pq)

    to_both = exponent_slope - shared * (pq + 1.0 + rise) * over_d
    mixed = (by_q - by_p) * (pq + 1.0 + rise) + by_both * (p - q)
    mixed -= shared * (q * (pq + 2.0 + rise) - p)
    to_higher = (exponent_slope * p + mixed * over_d) * inverse
    to_second = to_higher if rising else to_both - to_higher
    return value, rise - exponent_slope, curvature, to_both - to_second, to_second


@summing
def _over_years(
    x1: np.ndarray, x2: np.ndarray, rate1: np.ndarray, rate2: np.ndarray, a: float,
    slopes: np.ndarray, to_first: np.ndarray, to_second: np.ndarray,
) -> tuple[float, float, float]:  # fmt: skip
    total = total_slope = total_curvature = 0.0
    for year in range(x1.size):
        value, slope, curvature, one, two = _year(x1[year], x2[year], rate1[year], rate2[year], a)
        missing = math.isnan(x1[year] - x2[year])
        total += 0.0 if missing else value
        total_slope += 0.0 if missing else slope
        total_curvature += 0.0 if missing else curvature
        slopes[year] = 0.0 if missing else slope
        to_first[year] = 0.0 if missing else one
        to_second[year] = 0.0 if missing else two
    return total, total_slope, total_curvature


@inline
def _add(total: np.ndarray, weight: float, values: np.ndarray) -> None:
    for year in range(values.size):
        total[year] += weight * values[year]


@kernel
def pair_sums(
    logs: np.ndarray, rates: np.ndarray, first: np.ndarray, second: np.ndarray, a: np.ndarray,
    jacobian: np.ndarray, work: np.ndarray, sums: np.ndarray, scores: np.ndarray, pulls: np.ndarray,
) -> None:  # fmt: skip
    """Fill `sums` (3, pair) with the log-likelihood of each pair, its slope and its curvature.

    Also add each year's share of the gradient to `scores` (parameter, year), and the derivative of
    the gradient to each ln z to `pulls` (parameter, site, year); both may have no parameters. The
    `jacobian` of ln a is (parameter, pair), and `work` is (3, year).
    """
    for pair in range(first.size):
        i, j = first[pair], second[pair]
        sums[0, pair], sums[1, pair], sums[2, pair] = _over_years(
            logs[i], logs[j], rates[i], rates[j], a[pair], work[0], work[1], work[2]
        )
        for parameter in range(len(scores)):
            weight = jacobian[parameter, pair]
            _add(scores[parameter], weight, work[0])
            _add(pulls[parameter, i], weight, work[1])
            _add(pulls[parameter, j], weight, work[2])
