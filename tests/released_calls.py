"""A wide set of calls to the released interface, and the form in which their results are pinned.

`python tests/released_calls.py` pins the calls and signatures that have no pin yet. It never
replaces one: to correct a wrong result, delete its entry, and say why in the commit.
"""

import inspect
import json
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import xarray as xr

import xr_extremes as xe

NUMBERS = Path(__file__).parent / "fixtures/released_numbers.json"
SIGNATURES = Path(__file__).parent / "fixtures/released_signatures.json"
MOST_VALUES = 12


@cache
def wind():
    ds = xe.synthetic.wind_stations(n=3, years=25, seed=1)
    return ds.isel(time=slice(None, None, 3))


@cache
def network():
    return xe.synthetic.wind_stations(n=6, years=10, seed=2).wind_speed[::6]


def warming():
    year = np.arange(wind().time.dt.year[0], wind().time.dt.year[-1] + 1)
    return xr.DataArray(np.linspace(0, 1, year.size) ** 2, {"year": year}, name="warming")


def fit(*args, **options):
    return wind().extremes.fit(*args, var="wind_speed", **options).extremes


def sectors(*args, **options):
    return fit(*args, direction="wind_direction", sectors=4, **options)


def borrowing(dist, **options):
    return fit(dist, shape=fit(dist, **options)._obj.isel(station=0, drop=True), **options)


FITS = {
    "gev": lambda: fit(),
    "gev pwm": lambda: fit(method="pwm"),
    "gev fallback": lambda: wind().wind_speed[: 7 * 2922].extremes.fit(fallback="pwm").extremes,
    "gev fixed shape": lambda: fit(shape=-0.1),
    "gev minima": lambda: (-wind().wind_speed).extremes.fit(minima=True).extremes,
    "gev winter months": lambda: fit(freq="MS", months=[12, 1, 2], separation="48h"),
    "gumbel": lambda: fit("gumbel"),
    "gumbel lsq": lambda: fit("gumbel", method="lsq"),
    "gumbel power": lambda: fit("gumbel", power=2),
    "gumbel weibull power": lambda: fit("gumbel", power="weibull"),
    "ximis": lambda: fit("gumbel", method="ximis", power=2),
    "gpd": lambda: fit("gpd"),
    "gpd pwm runs": lambda: fit("gpd", method="pwm", quantile=0.99, decluster="runs"),
    "gpd mean excess": lambda: fit("gpd", method="mean_excess", threshold="min_annual_max"),
    "gpd minima": lambda: (-wind().wind_speed).extremes.fit("gpd", minima=True).extremes,
    "exponential": lambda: fit("exponential", threshold=16, power=2),
    "weibull": lambda: fit("weibull", rate=4),
    "gw": lambda: fit("gw", extremal_index=0.5),
    "gw mle": lambda: fit("gw", method="mle", fraction=0.02, extremal_index=0.5),
    "log-gw": lambda: fit("log-gw", extremal_index=1, resolution=0.1),
    "weibull-tail": lambda: fit("weibull-tail", extremal_index=0.4),
    "top gpd": lambda: fit("gpd", fraction=0.01, extremal_index=0.5),
    "top gpd pwm": lambda: fit("gpd", method="pwm", fraction=0.01, extremal_index=0.5),
    "borrowed gev": lambda: borrowing("gev"),
    "borrowed gpd": lambda: borrowing("gpd"),
    "borrowed gw": lambda: borrowing("gw", extremal_index=0.5),
    "trend gev": lambda: fit(trend="linear"),
    "trend minima": lambda: (-wind().wind_speed).extremes.fit(minima=True, trend="linear").extremes,
    "trend peaks": lambda: fit("gpd", trend={"mu": "quadratic", "sigma": "linear"}),
    "trend covariate": lambda: fit("exponential", trend="linear", covariate=warming(), power=2),
    "sectors": lambda: sectors("gumbel"),
    "smoothed": lambda: sectors("gev", method="pwm").smooth_sectors().extremes,
    "smoothed peaks": lambda: sectors("gpd", shape=-0.1).smooth_sectors().extremes,
    "smoothed tail": lambda: sectors("gw", extremal_index=0.5).smooth_sectors().extremes,
    "combined": lambda: sectors("gumbel", power=2).combine_sectors("estimate").extremes,
    "combined line": lambda: sectors("exponential").combine_sectors(1.5, exact=False).extremes,
    "combined tail": lambda: sectors("gw", extremal_index=0.5).combine_sectors().extremes,
    "combined borrowed": lambda: sectors("gev", shape=fit()._obj).combine_sectors().extremes,
    "smoothed and combined": lambda: (
        sectors("gumbel").smooth_sectors().extremes.combine_sectors().extremes
    ),
    "annual": lambda: fit("gpd").annual_gev().extremes,
    "published": lambda: xe.from_parameters("gev", mu=20, sigma=2, xi=0.1, units="m").extremes,
}
INTERVALS = [None, "exact", "log-delta", "calibrated", "profile", "bootstrap", "delta", "kite"]


def _levels(interval, made, at):
    replicates = {"replicates": 60} if interval == "bootstrap" else {}
    return made.return_level([20, 1000], 0.9, interval=interval, **replicates, **at)


# What is asked of every fit. A question that it refuses has no pin.
QUESTIONS = {
    "fit": lambda made, at: made._obj,
    "period": lambda made, at: made.return_period([24, 30], **at),
    **{f"level {interval}": partial(_levels, interval) for interval in INTERVALS},
    "parameter intervals": lambda made, at: made.parameter_intervals(0.9),
    "parameter delta": lambda made, at: made.parameter_intervals(interval="delta"),
    "standard errors": lambda made, at: made.standard_errors(),
    "aic": lambda made, at: made.aic(),
    "ks": lambda made, at: made.ks_test(),
    "gomes": lambda made, at: made.gomes_van_montfort(),
    "annual": lambda made, at: made.annual_gev(),
    "trend test": lambda made, at: made.trend_test(),
    "length scan": lambda made, at: made.record_length_scan([10, 20]),
    "sensitivity": lambda made, at: made.shape_sensitivity(100, [0.1]),
}


def _ask(name):
    made = FITS[name]()
    at = {"at": 0.5 if "covariate" in name else 2010} if "trend" in name else {}
    answers = {}
    for question, ask in QUESTIONS.items():
        try:
            answers[question] = ask(made, at)
        except ValueError:
            continue
    return answers


def _spatial():
    scedasis = xe.spatial.scedasis(network(), bandwidth=0.2)
    pseudo = xe.spatial.pseudo_observations(network(), scedasis)
    variogram = xe.spatial.variogram(pseudo)
    return {
        "scedasis": scedasis,
        "space": xe.spatial.space_test(network()),
        "time": xe.spatial.time_test(network()),
        "pseudo": pseudo,
        "coefficient": xe.spatial.extremal_coefficient(network()),
        "variogram": variogram,
        "model": xe.spatial.fit_variogram(variogram),
    }


def _others():
    speed = wind().wind_speed.extremes
    return {
        "maxima": speed.block_maxima(freq="YS-JUL", min_coverage=0.5),
        "peaks": speed.peaks(threshold="stability", separation="48h"),
        "top": speed.top_values(0.002, extremal_index=0.5),
        "anderson": speed.anderson_darling(),
        "ratio": fit("gumbel").likelihood_ratio(fit("gev", trend="linear")._obj),
        "kendall": speed.mann_kendall(),
        "record": speed.record_check(),
        "thresholds": speed.threshold_scan([14, 16], ci=0.9),
        "separations": speed.separation_scan(["24h", "96h"]),
        "months": speed.month_shares(),
        "fractions": speed.fraction_scan([0.005, 0.02], extremal_index=0.5),
        "dataset": wind().extremes.return_level([10, 100], dist="gumbel"),
        "detrend": xe.water.detrend(wind().wind_speed),
    }


CALLS = {name: partial(_ask, name) for name in FITS} | {"spatial": _spatial, "others": _others}


def _pinned_variable(variable):
    pin = {"dims": list(variable.dims), "units": variable.attrs.get("units")}
    if variable.dtype.kind in "fiub":
        flat = variable.values.astype(float).ravel()
        spread = np.linspace(0, flat.size - 1, min(flat.size, MOST_VALUES)).astype(int)
        pin["values"] = [float(f"{value:.9g}") for value in flat[spread]]
    return pin


def pinned(name):
    """The names, dimensions, units and some evenly spread values of the results of a call."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xe.ExtremesWarning)
        results = CALLS[name]()
    pins = {}
    for question, result in results.items():
        variables = result.data_vars if isinstance(result, xr.Dataset) else {"": result}
        pins |= {f"{question}/{key}": _pinned_variable(v) for key, v in variables.items()}
    return pins


def public_callables():
    accessor = xe.ExtremesAccessor
    owners = {"xe": xe, "extremes": accessor, "plot": type(accessor(xr.DataArray(0)).plot)}
    owners |= {
        name: getattr(xe, name) for name in ("spatial", "synthetic", "tails", "water", "wind")
    }
    found = {}
    for prefix, owner in owners.items():
        for name in getattr(owner, "__all__", dir(owner)):
            if not name.startswith("_") and inspect.isfunction(member := getattr(owner, name)):
                found[f"{prefix}.{name}"] = member
    return found


def signature_of(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _add_pins(path, makers):
    pins = json.loads(path.read_text()) if path.exists() else {}
    pins |= {name: make() for name, make in makers.items() if name not in pins}
    lines = [f"{json.dumps(k)}: {json.dumps(v, separators=(',', ':'))}" for k, v in pins.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    _add_pins(NUMBERS, {name: partial(pinned, name) for name in CALLS})
    _add_pins(SIGNATURES, {n: partial(signature_of, f) for n, f in public_callables().items()})
