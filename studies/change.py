"""Coverage of the 95% intervals of probability ratios and design life levels, at 70 years.

Run ``python -m studies.change``. The covariate rises from 0 to 1, faster towards the end, and the
climates compared are 1 and 0. A missing bound counts as a miss.
"""

import argparse
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq
from scipy.stats import genextreme

import xr_extremes as xe

FIRST, LIFE, CHANCE = 1951, 30, 0.1
THRESHOLD = -1.0  # in scales from the location of the annual maximum


@dataclass(frozen=True)
class Climate:
    """The truth: a GEV of annual maxima, and an event with a return period at the covariate 1."""

    shape: float
    change: float
    period: float
    scales: bool = False
    minima: bool = False
    peaks: bool = False

    def maxima(self, warming):
        if self.scales:
            factor = np.exp(self.change * warming)
            return genextreme(-self.shape, 30 * factor, 10 * factor)
        return genextreme(-self.shape, 30 + self.change * warming, 1)


CASES = {
    "shift, bounded tail": Climate(-0.2, 1.0, 20),
    "shift, bounded, common event": Climate(-0.2, 1.0, 3),
    "shift, bounded, huge ratio": Climate(-0.2, 2.0, 50),
    "shift, bounded, infinite ratio": Climate(-0.25, 2.0, 100),
    "scale, heavy tail": Climate(0.15, 0.2, 50, scales=True),
    "minima that warm": Climate(-0.2, -1.0, 50, minima=True),
    "peaks": Climate(-0.1, 0.7, 50, peaks=True),
    "no change, bounded tail": Climate(-0.2, 0.0, 20),
    "no change, heavy tail": Climate(0.15, 0.0, 50, scales=True),
}


def warming_path(years):
    """The covariate over the record, and then through the design life."""
    path = (np.arange(years + LIFE) / (years - 1)) ** 2
    path[years:] = 1 + np.arange(1, LIFE + 1) / 60
    time = xr.date_range(str(FIRST), periods=path.size, freq="YS")
    return xr.DataArray(path, {"time": time}, name="warming")


def record_of_peaks(climate, warming, cells, rng):
    """A value every third day, whose excesses are all but a Poisson process."""
    time = xr.date_range(str(FIRST), f"{FIRST + warming.size - 1}-12-31", freq="3D")
    steps = time.size / warming.size
    location = 30 + climate.change * warming.values[time.year - FIRST, None]
    rate = steps * rng.random((time.size, cells))
    values = location + (rate**-climate.shape - 1) / climate.shape
    return xr.DataArray(values, {"time": time}, ("time", "cell"), "x")


def fitted(climate, path, years, cells, rng):
    warming = path[:years]
    options = {"trend": "scale" if climate.scales else "linear", "covariate": path}
    if climate.peaks:
        record = record_of_peaks(climate, warming, cells, rng)
        return record.extremes.fit("gpd", threshold=30 + THRESHOLD, separation=None, **options)
    values = climate.maxima(warming.values[:, None]).rvs((years, cells), random_state=rng)
    sign = -1 if climate.minima else 1
    record = xr.DataArray(sign * values, warming.coords, ("time", "cell"), "x")
    return record.extremes.fit(minima=climate.minima, **options)


def truth(climate, future):
    """The level of the event, and the true value of each result."""
    now, then, sign = climate.maxima(1.0), climate.maxima(0.0), -1 if climate.minima else 1
    level = now.isf(1 / climate.period)
    rates = [-one.logcdf(level) if climate.peaks else one.sf(level) for one in (now, then)]
    life = climate.maxima(future)
    design = brentq(lambda x: life.cdf(x).prod() - (1 - CHANCE), 0, 1e4)
    with np.errstate(divide="ignore"):
        return sign * level, {
            "ratio": now.sf(level) / then.sf(level),
            "change": sign * (level - then.isf(1 / climate.period)),
            "return_period": 1 / rates[0],
            "reference_return_period": 1 / np.abs(rates[1]),
            "design": sign * design,
        }


def coverage(climate, years, cells, seed):
    path = warming_path(years)
    fit = fitted(climate, path, years, cells, np.random.default_rng(seed))
    fit = fit.isel(cell=(fit.status == 0).values)
    level, true = truth(climate, path.values[years:])
    found = fit.extremes.probability_ratio(level, at=1, reference=0, ci=0.95)
    start = FIRST + years
    found["design"] = fit.extremes.design_life_level(start, start + LIFE - 1, CHANCE, ci=0.95)
    row = {"true ratio": true["ratio"], "infinite": np.isinf(found.ratio[0]).mean().item()}
    for name, value in true.items():
        _, lower, upper = found[name].values
        row[name] = np.mean((lower <= value) & (value <= upper))
    return row | {"ratio overstated": (found.ratio[1] > true["ratio"]).mean().item()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=2000)
    parser.add_argument("--years", type=int, default=70)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    rows = {
        name: coverage(climate, args.years, args.cells, [args.seed, number])
        for number, (name, climate) in enumerate(CASES.items())
    }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
