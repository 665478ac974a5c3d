"""Bias and coverage of every route on hourly weather with known truth: `python -m studies.routes`.

It prints the tables of docs/choosing.md and docs/routes.md.
"""

import argparse
import itertools
import math
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import xarray as xr

from studies import weather
from studies.records import print_table
from studies.route_table import ROUTES, YEARS, Sampled
from xr_extremes.warning import collected

PERIODS = [100, 10_000]
# The true scores of these periods in each sector, by `python -m studies.weather`.
SECTOR_SCORES = [
    [3.536, 3.227, 3.072, 3.097, 3.314, 3.652, 3.995, 4.272, 4.402, 4.373, 4.195, 3.892],
    [4.659, 4.356, 4.242, 4.196, 4.473, 4.726, 5.065, 5.306, 5.395, 5.401, 5.206, 4.969],
]
TITLES = {"weibull": "wind", "exponential": "surge", "heavy": "rain"}
# Whole metres a second, as many stations report; tenths for the others.
STEPS = {"weibull": 1.0, "exponential": 0.1, "heavy": 0.1}
# The chance that a stretch of so many hours is missing: months and days.
GAPS = {730: 0.05, 24: 0.02}
# Years in memory at once.
_BATCH_YEARS = 3600
# A call warns once for all its cells, so this share of the records is run again one by one.
_ALONE = 1 / 30
# Long records cost eight times as much, so there are fewer, and they are all clean.
_LONG = 1 / 3


def truth(margin, route):
    """The true levels along `return_period`, and `sector` if the route keeps it."""
    if route.by_sector:
        levels = weather.in_margin(np.array(SECTOR_SCORES), margin)
        return xr.DataArray(levels, dims=("return_period", "sector"))
    return xr.DataArray(weather.true_level(margin, PERIODS), dims="return_period")


def gaps(rng, shape):
    """Which hours (record, time) are missing."""
    missing = np.zeros(shape, bool)
    for hours, chance in GAPS.items():
        lost = rng.random((shape[0], shape[1] // hours + 1)) < chance
        missing |= np.repeat(lost, hours, axis=1)[:, : shape[1]]
    return missing


def versions(records, years, seed):
    """The same weather as (margin, whether rough, values, direction, step of rounding)."""
    scores = weather.scores(records, years, seed)
    exponential = weather.in_margin(scores.score, "exponential").rename("value")
    missing = gaps(np.random.default_rng(seed), exponential.shape)
    in_tens = (scores.direction / 10).round() * 10
    for margin, step in STEPS.items():
        values = weather.MARGINS[margin](exponential)
        yield margin, False, values, scores.direction, None
        if years == YEARS:
            yield margin, True, ((values / step).round() * step).where(~missing), in_tens, step


def outcomes(levels, true):
    """The relative error and whether the interval holds, each (period, record and sector)."""
    estimate, lower, upper = levels.transpose("bound", "return_period", ...)
    found = estimate / true - 1, (lower <= true) & (true <= upper)
    return np.stack([one.values.reshape(len(PERIODS), -1) for one in found])


def warns(sampled, route):
    with collected() as raised:
        sampled.levels(route, PERIODS)
    return bool(raised)


def _batches(routes, records):
    """The arguments of `_run_batch`."""
    for years in sorted({route.years for route in routes}):
        chosen = [route for route in routes if route.years == years]
        total = records if years == YEARS else math.ceil(records * _LONG)
        size = _BATCH_YEARS // years
        for start in range(0, total, size):
            alone = math.ceil(records * _ALONE) if start == 0 else 0
            yield chosen, min(size, total - start), alone, [years, start]


def _run_batch(routes, records, alone, seed):
    results = []
    for margin, rough, values, direction, step in versions(records, routes[0].years, seed):
        together = Sampled(values, direction, step)
        singles = [Sampled(values[i], direction[i], step) for i in range(min(alone, records))]
        for route in routes:
            with collected():
                levels = together.levels(route, PERIODS, 0.95)
            outcome = outcomes(levels, truth(margin, route))
            warned = [warns(one, route) for one in singles]
            results.append(((route.name, margin, rough), outcome, warned))
    return results


def run(routes, records, mapper=map):
    """The `outcomes`, and which single records warn, each by (route's name, margin, rough)."""
    found, warned = defaultdict(list), defaultdict(list)
    for results in mapper(_run_batch, *zip(*_batches(routes, records), strict=True)):
        for key, outcome, singles in results:
            found[key].append(outcome)
            warned[key] += singles
    return {key: np.concatenate(parts, axis=-1) for key, parts in found.items()}, dict(warned)


def summary(outcome):
    """In per cent by period: the median bias, the coverage, the median error, and no fit."""
    error, held = outcome
    fitted = ~np.isnan(error).any(axis=0)
    if not fitted.any():
        return np.array([[np.nan] * len(PERIODS)] * 3 + [[100.0] * len(PERIODS)])
    error, held = error[:, fitted], held[:, fitted]
    no_fit = np.full(len(PERIODS), 1 - fitted.mean())
    return 100 * np.array([np.median(error, 1), held.mean(1), np.median(abs(error), 1), no_fit])


def _joined(numbers, sign=""):
    rounded = np.rint(numbers) + 0.0  # which makes -0 a plain 0
    return " / ".join("-" if np.isnan(x) else f"{x:{sign if x else ''}.0f}" for x in rounded)


def _print_scores(title, routes, found, rough):
    header = ["route"]
    for name in TITLES.values():
        header += [f"{name}: bias", "covers"]
    rows = []
    for route in routes:
        if (route.name, "weibull", rough) in found:
            row = [route.name]
            for margin in TITLES:
                bias, covers, _, _ = summary(found[route.name, margin, rough])
                row += [_joined(bias, "+"), _joined(covers)]
            rows.append([*row, _joined(summary(found[route.name, "weibull", rough])[2])])
    if rows:
        print(f"\n## {title}\n")
        print_table([*header, "wind: usual error"], rows)


def _trouble_rows(routes, found, warned):
    """Only the routes that ever fail or warn."""
    for route in routes:
        shares = []
        for rough in (False, True):
            keys = [(route.name, margin, rough) for margin in TITLES]
            shares.append([summary(found[key])[3, 0] if key in found else np.nan for key in keys])
            shares.append([100 * np.mean(warned.get(key, np.nan)) for key in keys])
        if np.nanmax(shares) >= 0.5:
            yield [route.name, *map(_joined, shares)]


def print_tables(routes, found, warned):
    _print_scores("The main routes", [one for one in routes if one.main], found, False)
    _print_scores("The other routes", [one for one in routes if not one.main], found, False)
    _print_scores("With rounding and gaps", routes, found, True)
    print("\n## No fit, and warnings\n")
    columns = itertools.product(("clean", "rough"), ("no fit", "warns"))
    print_table(["route", *map(": ".join, columns)], _trouble_rows(routes, found, warned))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routes", nargs="*", help="parts of names, such as gpd (default: all)")
    parser.add_argument("--records", type=int, default=300, help="default: 300")
    args = parser.parse_args(arguments)
    if args.records < 1:
        parser.error("--records must be 1 or more")
    for part in args.routes:
        if not any(part in route.name for route in ROUTES):
            names = "\n".join(route.name for route in ROUTES)
            parser.error(f"no route has {part!r} in its name. The routes are:\n{names}")
    routes = [one for one in ROUTES if any(part in one.name for part in args.routes or [""])]
    with ProcessPoolExecutor(2) as pool:
        print_tables(routes, *run(routes, args.records, pool.map))


if __name__ == "__main__":
    main()
