"""The bands of a threshold scan, and the checks of a far tail, on records with known truth.

`python -m studies.scans bands`, `maxima` or `serial` prints one table, in under a minute.
"""

import sys
import warnings

import numpy as np
import xarray as xr
from scipy import signal, stats

import xr_extremes as xe
from studies import weather

TIDE, TIDES_A_YEAR = "745min", 705.99


def bands(records=1000):
    """How often each 95% band holds the truth, for Generalized Pareto peaks over 20."""
    for shape in (-0.2, 0.0, 0.2):
        values = stats.genpareto.rvs(shape, 20, 2, (records, 300), random_state=0)
        record = xr.DataArray(values, dims=("record", "time"))
        tried = stats.genpareto.isf([1, 1 / 3, 1 / 10], shape, 20, 2)
        scan = record.extremes.threshold_scan(tried, ci=0.95, rules=(), step="30D", separation=None)
        truths = {
            "mean_excess": (2 + shape * (scan.threshold - 20)) / (1 - shape),
            "xi": shape,
            "modified_scale": 2 - 20 * shape,
        }
        for name, truth in truths.items():
            band = scan[f"{name}_band"]
            holds = (band.sel(bound="lower") <= truth) & (truth <= band.sel(bound="upper"))
            share = holds.sum("record") / scan[name].count("record")
            print(f"shape {shape}, {name}, with 300, 100 and 30 peaks:", share.values.round(3))


def tides(records, years, seed, memory=0.8):
    """Weibull values at each high tide, from normal scores with this lag-one correlation."""
    noise = np.random.default_rng(seed).standard_normal((records, round(years * TIDES_A_YEAR)))
    score = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)
    return xr.DataArray(weather.in_margin(score, "weibull"), dims=("record", "time"))


def hours(records, years, seed):
    """The hourly weather, with the Weibull margin."""
    return weather.in_margin(weather.scores(records, years, seed).score, "weibull")


def _variates(fit, part_years):
    plot = xe.tails.transformed_maxima(fit, part_years=part_years)
    outside = ((plot.variate < plot.lower) | (plot.variate > plot.upper)).sum() / plot.lower.count()
    return f"mean {plot.variate.mean():.2f}, sd {plot.variate.std():.2f}, outside {outside:.3f}"


def maxima():
    """The variates of ten-year maxima under one fit; a standard Gumbel has 0.58 and 1.28."""
    cases = {
        "independent tides": (tides(40, 300, 0, memory=0), {"step": TIDE}),
        "dependent tides": (tides(40, 300, 0), {"step": TIDE}),
        "hourly weather": (hours(12, 200, 0), {}),
    }
    for name, (record, options) in cases.items():
        print(name, "| gw:", _variates(record.extremes.fit("gw", **options), 10))
        print(name, "| gpd of peaks:", _variates(record.extremes.fit("gpd", **options), 10))
        wrong = record.extremes.fit("exponential", fraction=0.01, **options)
        print(name, "| exponential, a wrong tail:", _variates(wrong, 10))


def _spreads(make, options, years, batches):
    """The deviation of the 10,000-year level: by `compare_tails`, over that among real fits."""
    dists, fractions = ["gw", "gpd", "exponential"], [0.003, 0.01, 0.03]
    tail = xe.tails.plausible_tail(make(20, years, 99), pool="record", **options)
    table = xe.tails.compare_tails(
        tail, years, years, period=1e4, dists=dists, fractions=fractions, runs=300
    ).sel(case="full")
    levels = np.empty((batches, len(dists), len(fractions), 25))
    for batch in range(batches):
        record = make(25, years, batch)
        for j, fraction in enumerate(fractions):
            sample = record.extremes.top_values(fraction, extremal_index=1, **options)
            levels[batch, :, j] = [sample.extremes.return_level(1e4, dist=one) for one in dists]
    ratio = np.sqrt(table.rmse**2 - table.bias**2) / np.nanstd(levels, axis=(0, 3))
    found = {"factor": table.variance_factor, "corrected": ratio}
    found["uncorrected"] = ratio / np.sqrt(table.variance_factor)
    print(xr.Dataset(found).reset_coords(drop=True).to_dataframe().round(2))


def serial():
    """The serial correction against brute force, on 300 and 150 records."""
    _spreads(tides, {"step": TIDE}, 150, 12)
    _spreads(hours, {}, 36, 6)


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    {"bands": bands, "maxima": maxima, "serial": serial}[sys.argv[1]]()
