"""Coverage and error of fits across durations, on storms that durations and sites share.

    python -m studies.scaling [seed]

A year's maximum is the largest effect of many kinds of storm. Each kind has a place and a duration
at which it is strongest, and fades away from these. So one storm sets the maxima of several
durations and sites, and yet each maximum has exactly the GEV of the curved model.
"""

import sys
import time
import warnings

import numpy as np
import xarray as xr
from scipy.stats import genextreme, genpareto

import xr_extremes as xe

HOURS = np.array([1, 2, 3, 6, 12, 24, 48, 72.0])
BETWEEN = np.array([1, 1.5, 9, 36, 72])
# About as at Potsdam.
USUAL = {"mut": 2.7, "sigma0": 6.6, "xi": 0.1, "eta": 0.8, "theta": 0.5}
# How far a storm reaches, in ln(duration). The further, the more the durations have in common.
REACH = 1.6


def spans(hours):
    """Timedeltas."""
    return np.rint(np.asarray(hours) * 3600).astype("m8[s]").astype("m8[ns]")


def intensity(chance, hours, mut, sigma0, xi, eta, theta):
    """The true quantile. Arguments broadcast."""
    return sigma0 * (hours + theta) ** -eta * (mut + genextreme.ppf(chance, -xi))


def _footprints(positions, centres, reach):
    weight = np.exp(-0.5 * (((positions[:, None] - centres) / reach) ** 2).sum(axis=-1))
    return weight / weight.sum(axis=1, keepdims=True)


def _chances(rng, years, hours, reach, over_sites):
    """Uniform (year, duration, site). `over_sites` is (site, place), or a count of lone ones."""
    logs = np.log(hours)[:, None]
    kinds = np.linspace(logs.min() - 2 * reach, logs.max() + 2 * reach, 24)[:, None]
    lone = isinstance(over_sites, int)
    storms = 1 / rng.exponential(
        size=(years, len(kinds), over_sites if lone else over_sites.shape[1])
    )
    if not lone:
        storms = np.array([(year[:, None] * over_sites).max(axis=-1) for year in storms])
    effects = [(storms * own[:, None]).max(axis=1) for own in _footprints(logs, kinds, reach)]
    return np.exp(-1 / np.stack(effects, axis=1))


def _table(values, hours):
    coords = {
        "time": xr.date_range("1950", periods=len(values), freq="YS"),
        "duration": spans(hours),
    }
    return xr.DataArray(values, coords, ("time", "duration", "site"), "rain", {"units": "mm/h"})


def gauges(rng, years, count, hours=HOURS, reach=REACH, **changes):
    """Annual maxima of intensity at gauges that have nothing to do with each other."""
    chance = _chances(rng, years, hours, reach, count)
    return _table(intensity(chance, hours[:, None], **USUAL | changes), hours)


def true_at(places):
    """The parameters in a country of 200 km, whose hills have more rain, and longer rain."""
    east, height = places.x.values / 200, places.height.values / 1000
    return USUAL | {
        "sigma0": 6 * (1 + 0.15 * east + 0.2 * height),
        "eta": 0.78 + 0.05 * east - 0.12 * height,
        "xi": 0.08 + 0.05 * places.y.values / 200,
    }


def places(rng, count):
    """Random positions, with heights."""
    x, y, height = rng.uniform(0, 1, (3, count)) * np.array([[200], [200], [1000]])
    height = height / 3 + 600 * np.exp(-((x - 60) ** 2 + (y - 140) ** 2) / 60**2)
    km = {"units": "km"}
    return xr.Dataset(
        coords={"x": ("site", x, km), "y": ("site", y, km), "height": ("site", height)}
    )


def network(rng, years, sites, hours=HOURS, storm_km=30):
    """Annual maxima of intensity at `sites`, which share storms."""
    axis = np.arange(-storm_km, 201 + storm_km, storm_km / 1.5)
    centres = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    over_sites = _footprints(np.column_stack([sites.x, sites.y]), centres, storm_km)
    chance = _chances(rng, years, hours, REACH, over_sites)
    values = intensity(chance, hours[:, None], **true_at(sites))
    return _table(values, hours).assign_coords(sites.coords)


def scores(fit, truth, period=100):
    """By duration and site: whether the true level lies below, or above; the squared log error."""
    hours, wanted = (BETWEEN, {"durations": spans(BETWEEN)}) if "eta" in fit else (HOURS, {})
    levels = fit.extremes.return_level(period, ci=0.95, **wanted)
    return _against(levels, intensity(1 - 1 / period, hours[:, None], **truth))


def _against(levels, true):
    estimate, lower, upper = levels.transpose("bound", "duration", "site").values
    found = np.array([true < lower, true > upper, np.log(estimate / true) ** 2])
    return np.where(np.isnan(estimate), np.nan, found)


def _row(label, found):
    below, above, square = np.nanmean(found, axis=2)
    covered = 1 - below - above
    print(
        f"{label:<44} covers {covered.mean():.3f} (worst duration {covered.min():.3f}; truth above "
        f"{above.mean():.3f})  error {np.sqrt(square.mean()):.3f}  "
        f"unfitted {np.isnan(found).mean():.3f}"
    )


def at_gauges(rng, count=1000):
    """Each gauge by itself."""
    cases = {
        "simple": ("simple", {"theta": 0}),
        "curved": ("curved", {}),
        "curved, theta 0": ("curved", {"theta": 0}),
        "curved, xi 0.25": ("curved", {"xi": 0.25}),
        "curved, xi -0.1": ("curved", {"xi": -0.1}),
        "curved, weak sharing": ("curved", {"reach": 0.6}),
        "curved, strong sharing": ("curved", {"reach": 4}),
    }
    for years in (22, 50):
        for label, (scaling, changes) in cases.items():
            fit = gauges(rng, years, count, **changes).extremes.fit(scaling=scaling)
            truth = USUAL | {name: changes[name] for name in changes.keys() & USUAL.keys()}
            _row(f"{years} years, {label}", scores(fit, truth))
            for period in () if changes else (2, 10, 1000):
                _row(f"{years} years, {label}, {period}-year level", scores(fit, truth, period))


def _pulses(rng, years, count):
    """Annual maxima of storms that rain steadily for a while. No GEV holds for these exactly."""
    size = (years, count, 40)
    length = np.exp(rng.normal(1.6, 1.5, size))
    strength = 5 * length**-0.75 * (1 + genpareto.rvs(0.1, size=size, random_state=rng))
    return np.stack([(strength * np.minimum(length / d, 1)).max(axis=-1) for d in HOURS], axis=1)


def with_pulses(rng, count=1000):
    """Where the model is only near the truth, which is that of 200,000 years."""
    truth = np.quantile(_pulses(rng, 200_000, 1), 0.99, axis=0)
    for years in (22, 50):
        table = _table(_pulses(rng, years, count), HOURS)
        levels = table.extremes.return_level(100, ci=0.95, scaling="curved")
        _row(f"{years} years, storms as pulses", _against(levels, truth))


def on_maps(rng, maps=20):
    """Forty gauges, fitted together and interpolated to other places."""
    for years in (22, 50):
        found = {}
        for _ in range(maps):
            sites, others = places(rng, 40), places(rng, 40)
            sample = network(rng, years, sites).extremes.block_maxima()
            alone = sample.extremes.fit(scaling="curved")
            fits = {
                "alone": (alone, sites),
                "regional=True": (sample.extremes.fit(scaling="curved", regional=True), sites),
                "regional=50": (sample.extremes.fit(scaling="curved", regional=50), sites),
                "unscaled, regional=True": (sample.extremes.fit(regional=True), sites),
                "interpolated": (alone.extremes.interpolate(others, "height"), others),
            }
            for label, (fit, where) in fits.items():
                found.setdefault(label, []).append(scores(fit, true_at(where)))
        for label, each in found.items():
            _row(f"{years} years, map, {label}", np.concatenate(each, axis=2))


def false_alarms(rng, count=300):
    """How often a sound gauge earns a warning."""
    for years in (22, 50):
        sample = gauges(rng, years, count).extremes.block_maxima()
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            for site in range(count):
                sample.isel(site=site).extremes.fit(scaling="curved")
        print(f"{years} years: {len(heard)} of {count} sound gauges earn a warning")
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        for _ in range(30):
            network(rng, 50, places(rng, 40)).extremes.fit(scaling="curved", regional=True)
    print(f"{len(heard)} of 30 sound regional fits earn a warning")


def speed(rng, count=10_000):
    """A grid."""
    sample, start = gauges(rng, 50, count).extremes.block_maxima(), time.process_time()
    sample.extremes.fit(scaling="curved")
    print(f"{count} cells, 50 years, 8 durations: {time.process_time() - start:.1f} s of CPU")


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    for part in (at_gauges, with_pulses, on_maps, false_alarms, speed):
        part(np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 2024))
