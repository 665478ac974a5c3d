"""Records with a known trend, and their likelihood written out by hand."""

import numpy as np
import xarray as xr
from scipy.optimize import minimize
from scipy.stats import chi2, genextreme

YEARS = np.arange(1951, 2021)
T = np.linspace(0, 1, YEARS.size)
CUTOFF = chi2.ppf(0.95, 1)
SHIFT, BOTH = "linear", {"mu": 1, "sigma": 1}


def yearly(values, name="heat", first=1951, **attrs):
    time = xr.date_range(str(first), periods=len(values), freq="YS")
    dims = ("time", "cell")[: np.ndim(values)]
    return xr.DataArray(values, {"time": time}, dims, name, attrs)


WARMING = yearly(T, "warming")


def maxima(shape=-0.2, rise=2.0, seed=1, cells=None):
    size, t = (T.size, T) if cells is None else ((T.size, cells), T[:, None])
    values = genextreme.rvs(-shape, 30 + rise * t, 1, size, random_state=seed)
    return yearly(values, units="degC")


def shifted(record, **options):
    return record.extremes.fit(trend=SHIFT, covariate=WARMING, **options)


def daily(seed=0, years=40):
    time = xr.date_range("1981", f"{1980 + years}-12-31")
    values = np.random.default_rng(seed).gumbel(10, 2, time.size) + np.linspace(0, 2, time.size)
    return xr.DataArray(values, {"time": time}, name="wind", attrs={"units": "m s-1"})


def seasonal(years=100):
    """Monthly Gumbel maxima whose location is 20 + 2 season, and the season until 2099."""
    time = xr.date_range(str(2021 - years), "2099-12", freq="MS")
    season = xr.DataArray(np.cos(np.pi * time.month.values / 6), {"time": time}, name="season")
    past = season[: 12 * years]
    return (20 + 2 * past + np.random.default_rng(0).gumbel(size=past.size)).rename("wind"), season


def nll(x, mu, sigma, xi):
    y = 1 + xi * (x - mu) / sigma
    if not (np.all(y > 0) and np.all(sigma > 0)):
        return 1e9
    return np.sum(np.log(sigma) + (1 + 1 / xi) * np.log(y) + y ** (-1 / xi))


def height(chance, xi):
    return ((-np.log1p(-chance)) ** -xi - 1) / xi


def least(function, starts):
    options = {"xatol": 1e-6, "fatol": 1e-8, "maxfev": 3000}
    with np.errstate(all="ignore"):
        usable = sorted(starts, key=function)[:2]
        return min(minimize(function, s, method="Nelder-Mead", options=options).fun for s in usable)
