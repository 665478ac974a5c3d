"""Advice from fits across durations."""

import numpy as np
import xarray as xr
from advice.harness import Case, following
from scipy import stats

from studies.scaling import HOURS, USUAL, intensity, spans

# Each duration holds the true quantiles, so that fits come out near the truth.
_YEARS = 60
_CHANCE = np.random.default_rng(0).permutation((np.arange(_YEARS) + 0.5) / _YEARS)


def table(**changes):
    values = intensity(_CHANCE[:, None], HOURS, **USUAL | changes)
    coords = {"time": xr.date_range("1961", periods=_YEARS, freq="YS"), "duration": spans(HOURS)}
    return xr.DataArray(values, coords, name="rain", attrs={"units": "mm/h"})


def truth(hours=6, **changes):
    return intensity(0.9, hours, **USUAL | changes)


def fit(data=None, **options):
    return (TABLE if data is None else data).extremes.fit(**{"scaling": "curved"} | options)


def level(data=None, **options):
    return fit(data, **options).extremes.return_level(10).isel(duration=3)


def at(fitted, durations):
    return fitted.extremes.return_level(10, durations=durations)


def daily():
    """Hardly any rain but for one day a year."""
    days = xr.date_range("1961", "2020-12-31")
    values = np.full(days.size, 0.1)
    values[days.day_of_year == 99] = stats.gumbel_r.ppf(_CHANCE, 40, 10)
    return xr.DataArray(values, {"time": days}, name="rain", attrs={"units": "mm"})


def scored(scaling):
    x, y = np.divmod(np.arange(9.0), 3)
    km = {"units": "km"}
    each = [TABLE.roll(time=7 * k).isel(duration=[0, 3, 7]) for k in range(9)]
    sites = xr.concat(each, "site").assign_coords(x=("site", 30 * x, km), y=("site", 30 * y, km))
    found = fit(sites, scaling=scaling).extremes.interpolation_scores(period=10)
    return found.level.isel(duration=1).mean()


def of_sums(**options):
    sample = daily().extremes.block_maxima(durations=["1D", "2D"])
    return fit(sample, scaling="simple", **options).extremes.return_level(10)[0]


TABLE = table()
SIX_HOURS = TABLE.values[:, 3]
BARE = TABLE.assign_coords(duration=HOURS)
TWICE = TABLE.assign_coords(duration=spans([1, 1, *HOURS[2:]]))
MISLABELLED = TABLE.assign_attrs(units="mm")
UNLABELLED = TABLE.chunk()
UNLABELLED.attrs = {}
BENT = table(theta=6)
SOURCE = "inference.scaling."


def case(source, says, mistake, cure, right=None):
    return Case(source, says, mistake, cure, truth() if right is None else right, 0.03)


CASES = [
    case(SOURCE + "options.read_scaling", "fits block maxima", lambda: level(dist="glo"),
         [level, lambda: level(dist="glo", scaling=None)]),
    case(SOURCE + "options.read_scaling", "does not go with", lambda: level(method="pwm"),
         [level, lambda: level(method="pwm", scaling=None)]),
    case(SOURCE + "options.hours_of", "bare numbers", lambda: level(BARE),
         [level, lambda: level(BARE.assign_coords(duration=("duration", HOURS, {"units": "h"})))]),
    case(SOURCE + "options.hours_of", "all different", lambda: level(TWICE),
         [level, lambda: at(fit(TWICE.isel(duration=slice(2, None))), "6h")]),
    case(SOURCE + "options.hours_to_fit", "or more durations",
         lambda: level(TABLE.rename(duration="length")), level),
    case(SOURCE + "options.hours_to_fit", "does not suit",
         lambda: level(TABLE.assign_attrs(units="degC")),
         lambda: level(TABLE.assign_attrs(units="degC"), scaling=None)),
    case(SOURCE + "form.warn_of_wrong_way", "cannot do",
         lambda: level(MISLABELLED.chunk()).compute(),
         lambda: level(MISLABELLED.chunk(), statistic="mean")),
    case(SOURCE + "form.read_statistic", "was taken with", lambda: of_sums(statistic="mean"),
         of_sums, stats.gumbel_r.ppf(0.9, 40, 10)),
    case(SOURCE + "form.read_statistic", "Correct the units", lambda: level(MISLABELLED),
         [level, lambda: level(MISLABELLED, statistic="mean")]),
    case(SOURCE + "form.read_statistic", "not clear", lambda: level(UNLABELLED),
         [lambda: level(UNLABELLED, statistic="mean"),
          lambda: level(UNLABELLED.assign_attrs(units="mm/h"))]),
    case(SOURCE + "doubts.warn_if_beyond", "extrapolated",
         lambda: at(fit(TABLE.isel(duration=slice(4, None))), "6h"), lambda: at(fit(), "6h")),
    case(SOURCE + "doubts._check_fit", "year after year", lambda: level(BENT, scaling="simple"),
         [lambda: level(BENT), lambda: level(BENT, scaling=None),
          lambda: at(fit(BENT.isel(duration=[3, 4]), scaling="simple"), "6h")], truth(theta=6)),
    case(SOURCE + "between._wanted_seconds", "is empty", lambda: at(fit(), []),
         lambda: at(fit(), ["90min", "36h"]), truth(np.array([1.5, 36]))),
    case(SOURCE + "between.at_durations", "made with scaling=", lambda: at(fit(scaling=None), "6h"),
         [lambda: at(fit(), "6h"),
          lambda: fit(scaling=None).sel(duration="6h").extremes.return_level(10)]),
    case("inference.kinds.kind.require", "each duration's parameters",
         lambda: fit().extremes.ks_test(),
         lambda: fit(scaling=None).extremes.ks_test().pvalue.min() > 0.5, 1),
    case("inference.kinds.kind.require", "once for each duration",
         lambda: fit().extremes.aic(),
         lambda: fit(scaling=None).extremes.aic()[3],
         lambda: 6 + 2 * stats.genextreme.nnlf(stats.genextreme.fit(SIX_HOURS), SIX_HOURS)),
    case("inference.kinds.kind.require", "scored one duration", lambda: scored("curved"),
         lambda: scored(None)),
]  # fmt: skip

test_advice = following(CASES)
