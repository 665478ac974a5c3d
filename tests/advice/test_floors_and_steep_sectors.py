"""Advice on dry steps in a top fraction, too coarse a resolution, and steep stormy sectors."""

import numpy as np
import xarray as xr
from advice.harness import Case, following, number_after
from advice.records import DAILY, LEVEL, level, shuffled
from scipy import stats

from studies import weather

# The wettest 3% of the days, with exponential amounts.
RAIN = np.maximum(DAILY - 17, 0)
FAR = weather.true_level("weibull", 10_000)[0]
GUMBEL = stats.gumbel_r(20, 2)


def rain(fraction):
    return level(RAIN, "exponential", fraction=fraction, extremal_index=1)


def fine(**options):
    return level(DAILY.round(2), "exponential", **options)


def combined(speed, direction, **options):
    fit = speed.extremes.fit("gumbel", direction=direction, **options)
    return fit.extremes.combine_sectors("estimate").extremes.return_level(10_000)


def wind(**options):
    ds = weather.scores(1, seed=2).isel(record=0)
    return combined(weather.in_margin(ds.score, "weibull"), ds.direction, **options)


def tilted():
    """Gumbel maxima, of which the west has the upper half, and low values in the other years."""
    time = xr.date_range("1961", "2020-12-31")
    direction = xr.DataArray(np.where(time.day_of_year % 2, 90.0, 270.0), {"time": time})
    maxima, values = shuffled(GUMBEL, 60, 0), np.zeros(time.size)
    values[time.day_of_year == 100] = np.where(maxima > GUMBEL.median(), maxima, maxima - 6)
    values[time.day_of_year == 201] = np.minimum(maxima, GUMBEL.median())
    return direction.copy(data=values), direction


STEEP = "inference.doubts.steep_sectors.warn_of_steep_sectors"
CASES = [
    Case("sampling.floors.warn_of_floor", "heap of equal values", lambda: rain(0.05),
         [lambda text: rain(number_after("fraction=", text)), lambda: level(RAIN, "exponential")],
         LEVEL - 17, rtol=0.05),
    Case("sampling.stated_step.warn_if_too_coarse", "far coarser", lambda: fine(resolution=10),
         [lambda: fine(resolution=0.01), fine], LEVEL, rtol=0.03),
    Case(STEEP, "power='weibull'", wind,
         [lambda: wind(power="weibull"), lambda: wind(power=2)], FAR, 0.08),
    Case(STEEP, "A few storms", lambda: combined(*tilted(), sectors=[0, 180, 360], power=1),
         lambda: level(tilted()[0], power=1), GUMBEL.isf(1 / 50), 0.02),
]  # fmt: skip

test_advice = following(CASES)
