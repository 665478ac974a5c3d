"""The line that gives a reference's largest storms the mean and spread of the measured ones.

Each record's storms are ranked by themselves. A regression of pairs would flatten the line by their
scatter, and so give levels that are too low.
"""

from dataclasses import dataclass

import numpy as np

from xr_extremes.record.durations import SECONDS_A_DAY

# A storm is the largest value in a window of this length.
_WINDOW = 4 * SECONDS_A_DAY
# One window in so many counts, which is 15 a year: more would bring in ordinary weather.
_ONE_IN = 6
_FEWEST_STORMS, FEWEST_WINDOWS = 8, 20
# The bootstrap draws runs of this many windows, which keeps spells of weather together.
_RUN, _DRAWS = 4, 400
_LONGEST_LAG, _FINEST_LAG = SECONDS_A_DAY, 3600
# Another lag replaces 0 only if it leaves this share of the unexplained variance, or less.
_CLEARLY_BETTER = 0.95


@dataclass(frozen=True)
class Bins:
    """Equal steps of time that both records are put on, and the one in which each row lies."""

    # When the first starts, in seconds since 1970.
    origin: float
    seconds: float
    count: int
    of_measured: np.ndarray
    of_reference: np.ndarray
    in_season: np.ndarray

    def highest(self, values: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """The maximum in each bin; NaN where it has under half of the usual number of values."""
        valid = np.isfinite(values)
        found, counts = np.full(self.count, -np.inf), np.bincount(bins[valid], None, self.count)
        np.maximum.at(found, bins[valid], values[valid].astype(float))
        usual = np.median(counts[counts > 0]) if valid.any() else 1
        return np.where(2 * counts >= usual, found, np.nan)

    def complete(self, values: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """Whether each bin has the usual number of values."""
        counts = np.bincount(bins[np.isfinite(values)], None, self.count)
        return np.asarray(counts >= (np.median(counts[counts > 0]) if counts.any() else 1))

    def date(self, number: int) -> str:
        """The middle of a bin, or its day if it is that long."""
        middle = np.datetime64(round(self.origin + (number + 0.5) * self.seconds), "s")
        return str(middle.astype("M8[D]" if self.seconds >= SECONDS_A_DAY else "M8[m]"))


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    both = np.isfinite(a + b)
    return float(np.corrcoef(a[both], b[both])[0, 1]) if both.sum() > 2 else np.nan


def shifted(values: np.ndarray, lag: int) -> np.ndarray:
    """`values`, so many bins earlier."""
    padded = np.pad(values, abs(lag), constant_values=np.nan)
    return padded[abs(lag) + lag :][: values.size]


def best_lag(measured: np.ndarray, reference: np.ndarray, seconds: float) -> int:
    """The bins by which the measured record is later, as by a clock in another time zone."""
    stride = max(round(_FINEST_LAG / seconds), 1)
    reach = int(_LONGEST_LAG / seconds / stride)
    lags = stride * np.arange(-reach, reach + 1)
    found = np.array([_correlation(shifted(measured, lag), reference) for lag in lags.tolist()])
    unexplained = 1 - np.nan_to_num(found).clip(0) ** 2
    best = unexplained.argmin()
    return int(lags[best]) if unexplained[best] < _CLEARLY_BETTER * unexplained[reach] else 0


def bins_a_window(seconds: float) -> int:
    """How many bins of this length make a window."""
    return max(round(_WINDOW / seconds), 1)


def storm_count(windows: int) -> int:
    """How many of so many windows count as storms."""
    return max(round(windows / _ONE_IN), _FEWEST_STORMS)


def window_maxima(pair: np.ndarray, seconds: float) -> np.ndarray:
    """The maxima (record, window) of a pair (record, bin) with the same gaps, where it has any."""
    starts = np.arange(0, pair.shape[1], bins_a_window(seconds))
    maxima = np.fmax.reduceat(pair, starts, axis=1)
    return np.asarray(maxima[:, ~np.isnan(maxima[0])])


def _mean_and_spread(maxima: np.ndarray, storms: int) -> tuple[np.ndarray, np.ndarray]:
    largest = np.sort(maxima)[..., -storms:]
    return largest.mean(axis=-1), largest.std(axis=-1)


def slope_of(maxima: np.ndarray) -> float:
    """The slope of the line alone, from the maxima (record, window)."""
    spread = _mean_and_spread(maxima, storm_count(maxima.shape[1]))[1]
    return float(spread[0] / spread[1])


def matched_line(maxima: np.ndarray) -> dict[str, float]:
    """The line and its errors by role, from the maxima (record, window); nothing if too few."""
    windows = maxima.shape[1]
    if windows < FEWEST_WINDOWS:
        return {}
    storms = storm_count(windows)
    mean, spread = _mean_and_spread(maxima, storms)
    if not (np.ptp(np.sort(maxima)[:, -storms:], axis=1) > 0).all():
        return {}
    # The same draws for the same length, so that neither chunks nor other cells affect a result.
    starts = np.random.default_rng(windows).integers(windows, size=(_DRAWS, -(-windows // _RUN), 1))
    drawn = ((starts + np.arange(_RUN)) % windows).reshape(_DRAWS, -1)[:, :windows]
    means, spreads = _mean_and_spread(maxima[:, drawn], storms)
    slopes = spreads[0] / spreads[1]
    errors = np.array([means[0] + slopes * (mean[1] - means[1]), np.log(slopes)])
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    return {
        "storms_measured": mean[0],
        "storms_reference": mean[1],
        "slope": spread[0] / spread[1],
        "shift_error": errors[0].std(),
        "slope_error": errors[1].std(),
        # Records that agree exactly have no errors to correlate.
        "shift_slope_correlation": float(np.nan_to_num(_correlation(*errors))),
        "storms": storms,
        # Of changes, as the seasons alone would make any two records correlate.
        "correlation": _correlation(*np.diff(maxima)),
    }
