"""Geodesics between millions of pairs of sites, by Vincenty's (1975) inverse method.

The ellipsoid is mapped onto an auxiliary sphere, on which the difference in longitude is larger by
a `shift` that is found by iteration. That shift is tiny, so short series update the angles, and a
pair needs only one call of a trigonometric function.
"""

import math

import numpy as np

from xr_extremes.kernels.compile import inline, kernel

# More would be needed only near the antipode, where the method may not converge at all.
_ITERATIONS = 8
# On the change of the shift, relative to the sine of the arc so that close pairs are as precise.
_TOLERANCE = 1e-11
# Across a pole the headings at both ends nearly cancel, and their mean has no direction.
_LEAST_HEADING = 1e-3


@inline
def _turned(sine: float, cosine: float, angle: float) -> tuple[float, float]:
    """The sine and cosine after a turn of at most 0.011 radians: pi times the flattening."""
    square = angle * angle
    across = angle * (1.0 - square * (1 / 6 - square * (1 / 120)))
    along = 1.0 - square * (0.5 - square * (1 / 24 - square * (1 / 720)))
    return sine * along + cosine * across, cosine * along - sine * across


@inline
def _length(arc: float, sine: float, cosine: float, middle: float, u2: float) -> float:
    """The length in polar radii of an arc on the auxiliary sphere.

    `a`, `b` and `u2` are Vincenty's A, B and u^2. `middle` is his cos(2 sigma_m), where sigma_m is
    the arc from the equator to the midpoint.
    """
    a = 1.0 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2)))
    b = u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2)))
    inner = b / 6 * middle * (4 * sine * sine - 3) * (4 * middle * middle - 3)
    return a * (arc - b * sine * (middle + b / 4 * (cosine * (2 * middle * middle - 1) - inner)))


@kernel
def geodesic_lags(
    sites: np.ndarray, first: np.ndarray, second: np.ndarray, radius: float, flat: float,
    distance: np.ndarray, east: np.ndarray, north: np.ndarray,
) -> None:  # fmt: skip
    """Fill in each pair's distance, and its parts along the mean of the headings at both ends.

    `sites` holds the sine and cosine of longitude and of reduced latitude. Pairs that coincide, lie
    nearly opposite or straddle a pole get a NaN distance. `radius` is that of the equator, and
    `flat` the flattening.
    """
    for p in range(first.size):
        i, j = first[p], second[p]
        sin1, cos1, sin2, cos2 = sites[i, 2], sites[i, 3], sites[j, 2], sites[j, 3]
        sin_apart = sites[j, 0] * sites[i, 1] - sites[j, 1] * sites[i, 0]
        cos_apart = sites[j, 1] * sites[i, 1] + sites[j, 0] * sites[i, 0]
        shift = arc0 = sine0 = cosine0 = 0.0
        distance[p] = math.nan
        for iteration in range(_ITERATIONS):
            sin_lon, cos_lon = _turned(sin_apart, cos_apart, shift)
            # The heading at the first site, scaled by the sine of the arc.
            out_east, out_north = cos2 * sin_lon, cos1 * sin2 - sin1 * cos2 * cos_lon
            sine, cosine = (
                math.sqrt(out_east**2 + out_north**2),
                sin1 * sin2 + cos1 * cos2 * cos_lon,
            )
            if iteration == 0:
                arc0, sine0, cosine0 = math.atan2(sine, cosine), sine, cosine
            # The sine of the arc's change since the first round; a series gives its arcsine.
            change = sine * cosine0 - cosine * sine0
            arc = arc0 + change * (1.0 + change**2 * (1 / 6 + change**2 * (3 / 40)))
            sin_azimuth = cos1 * out_east / sine
            cos2_azimuth = 1.0 - sin_azimuth**2
            # A line along the equator has cos2_azimuth = 0.
            middle = cosine - 2.0 * sin1 * sin2 / cos2_azimuth if cos2_azimuth > 0.0 else 0.0
            c = flat / 16 * cos2_azimuth * (4.0 + flat * (4.0 - 3.0 * cos2_azimuth))
            series = arc + c * sine * (middle + c * cosine * (2.0 * middle**2 - 1.0))
            earlier, shift = shift, (1.0 - c) * flat * sin_azimuth * series
            if abs(shift - earlier) < _TOLERANCE * sine:
                # The headings at both ends have the same length, so their sum bisects them.
                x = out_east + cos1 * sin_lon
                y = out_north + cos1 * sin2 * cos_lon - sin1 * cos2
                norm = math.sqrt(x * x + y * y)
                if norm > _LEAST_HEADING * sine:
                    u2 = cos2_azimuth * (1.0 / (1.0 - flat) ** 2 - 1.0)
                    length = radius * (1.0 - flat) * _length(arc, sine, cosine, middle, u2)
                    distance[p], east[p], north[p] = length, length * x / norm, length * y / norm
                break
