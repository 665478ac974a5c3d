"""Hourly records with seasons, storms and directions, whose true return levels are known.

The weather is a normal score z = m + s (a + b) + 0.4 cos(direction - 250 degrees), tuned to MERRA-2
wind. `a` is white noise filtered twice over 6 hours, and `b` once over 60 hours; m and s follow the
season. A margin turns z into data by a rising function, so one truth in z serves all margins.

`python -m studies.weather` works that truth out again, in about eight minutes.
"""

import math

import numba
import numpy as np
import xarray as xr
from scipy.special import log_ndtr

import xr_extremes  # noqa: F401 (registers the accessor)

HOURS_A_YEAR = 8766
SECTORS = 12
# Each takes a standard exponential variable.
MARGINS = {
    "weibull": lambda e: 8.7 * e ** (1 / 2.2),
    "exponential": lambda e: e,
    "heavy": lambda e: np.expm1(0.15 * e) / 0.15,
}
# The annual maximum of z that has this return period, from `TRUE_YEARS` years.
TRUE_YEARS = 500_000
TRUE_SCORES = {10: 4.0167, 50: 4.4483, 100: 4.6147, 1000: 5.1282, 10_000: 5.6028}

_FAST, _SLOW = math.exp(-1 / 6), math.exp(-1 / 60)
# The noise that gives `a` a variance of 0.6, and `b` one of 0.4.
_FAST_NOISE = math.sqrt(0.6 * (1 - _FAST**2) ** 3 / (1 + _FAST**2))
_SLOW_NOISE = math.sqrt(0.4 * (1 - _SLOW**2))
# In radians an hour: the random turn of the wind, and its pull towards the prevailing direction.
_TURN, _PULL = math.radians(7), 0.008
_PREVAILING = 250
_SPIN_UP = 1000


@numba.njit
def _fill(rng, season, state, score, angle):
    """Carry the weather on from `state`. `angle` is in radians from the prevailing direction."""
    once, fast, slow, turned = state
    for hour in range(season.size):
        once = _FAST * once + _FAST_NOISE * rng.standard_normal()
        fast = _FAST * fast + once
        slow = _SLOW * slow + _SLOW_NOISE * rng.standard_normal()
        turned += _TURN * rng.standard_normal() - _PULL * math.sin(turned)
        mean, spread = 0.35 * season[hour] - 0.15, 0.93 * (1 + 0.08 * season[hour])
        score[hour] = mean + spread * (fast + slow) + 0.4 * math.cos(turned)
        angle[hour] = turned
    state[:] = once, fast, slow, turned % (2 * math.pi)


def _season(hours):
    """The cosine of the season, which peaks in mid-January."""
    return np.cos(2 * np.pi * (np.arange(hours) - 15 * 24) / HOURS_A_YEAR)


def _started(rng):
    state = np.array([0.0, 0.0, 0.0, rng.uniform(0, 2 * np.pi)])
    _fill(rng, _season(_SPIN_UP), state, np.empty(_SPIN_UP), np.empty(_SPIN_UP))
    return state


def scores(records, years=36, seed=0):
    """Independent records along `record`: the `score` z and the `direction`."""
    time = xr.date_range("1981", f"{1981 + years}", freq="h", inclusive="left", unit="s")
    season, rng = _season(time.size), np.random.default_rng(seed)
    score, direction = np.empty((2, records, time.size), np.float32)
    angle = np.empty(time.size)
    for record in range(records):
        _fill(rng, season, _started(rng), score[record], angle)
        direction[record] = (np.degrees(angle) + _PREVAILING) % 360
    # Without their frequency, which makes pandas 2 align dates in seconds wrongly.
    dims, dates = ("record", "time"), time.values
    return xr.Dataset({"score": (dims, score), "direction": (dims, direction)}, {"time": dates})


def in_margin(score, margin):
    """Scores, as a number or an array, turned into the data of this margin."""
    return MARGINS[margin](-log_ndtr(-score))


def true_level(margin, periods):
    """The true levels of some of the periods in `TRUE_SCORES`."""
    return in_margin(np.array([TRUE_SCORES[period] for period in np.atleast_1d(periods)]), margin)


def annual_scores(years, seed=0):
    """The maximum of each of so many years, in each sector: (year, sector)."""
    season, rng = _season(HOURS_A_YEAR), np.random.default_rng(seed)
    state, (score, angle) = _started(rng), np.empty((2, HOURS_A_YEAR))
    maxima = np.full((years, SECTORS), -np.inf)
    for year in range(years):
        _fill(rng, season, state, score, angle)
        sector = np.rint((np.degrees(angle) + _PREVAILING) * SECTORS / 360).astype(int) % SECTORS
        np.maximum.at(maxima[year], sector, score)
    return maxima


if __name__ == "__main__":
    by_sector = annual_scores(TRUE_YEARS)
    for period in (10, 50, 100, 1000, 10_000):
        print(period, np.quantile(by_sector.max(axis=1), 1 - 1 / period).round(4))
        print(np.quantile(by_sector, 1 - 1 / period, axis=0).round(3).tolist())
