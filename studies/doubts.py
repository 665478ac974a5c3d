"""How often the checks of a fit speak up, rightly and wrongly: `python -m studies.doubts`.

Name parts to run only those: members, seasons, sectors, factor, counts.
"""

import sys
import warnings

import numpy as np
import xarray as xr

import xr_extremes as xe
from studies import weather
from studies.records import print_table

RECORDS, MAPS, CELLS = 200, 10, 200
POOLED, SEASONAL, CALM = "share their storms", "differ by season", "Calm sectors"
STEEP = "a steep sector"
# The summed rates of the sectors over the rate of all directions, in 500,000 years of `weather`.
TRUE_FACTORS = {10: 1.42, 100: 1.35, 1000: 1.30}


def says(words, call):
    """Whether a call, once computed, warns in these words."""
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        call().compute()
    return any(words in str(one.message) for one in found)


def share(words, samples, call):
    return float(np.mean([says(words, lambda s=s: call(s)) for s in samples]))


def each(sample, size=None):
    """The records of a sample one by one, or as maps of `size` cells."""
    starts = range(0, sample.sizes["record"], size or 1)
    return [sample.isel(record=slice(i, i + size) if size else i) for i in starts]


def shares(words, make, call, records=RECORDS, maps=MAPS, cells=CELLS):
    """The share that warns of series, of maps, and of maps in small dask chunks."""
    grids = [make(cells) for _ in range(maps)]
    chunked = [grid.chunk(record=max(cells // 10, 1)) for grid in grids]
    return [share(words, samples, call) for samples in (each(make(records)), grids, chunked)]


def gumbel(sample):
    return sample.extremes.fit("gumbel").sigma


def monthly(rng, records, members=1, years=30, *, season=0.0, spread=0.0, shared=0.0, rise=0.0):
    """Gumbel values of scale 1, a month each. Members have a `shared` part of their storms."""
    time = xr.date_range("1981", periods=12 * years, freq="MS")
    values = rng.gumbel(size=(records, members, time.size))
    if shared:
        common = rng.gumbel(size=(records, 1, time.size))
        values = np.maximum(values + np.log1p(-shared), common + np.log(shared))
    cycle = np.cos(np.arange(time.size) * np.pi / 6)
    values = 20 + values * (1 + spread * cycle) + season * cycle + np.linspace(0, rise, time.size)
    return xr.DataArray(values, {"time": time}, ("record", "member", "time"))


def members(rng):
    cases = {
        "2 independent": {"members": 2},
        "30 independent, with seasons and a rise of one scale": {
            "members": 30, "season": 2, "rise": 1,
        },
        "2 that share 70% of their storms": {"members": 2, "shared": 0.7},
        "10 that share 30%": {"members": 10, "shared": 0.3},
    }  # fmt: skip
    for name, options in cases.items():

        def make(records, options=options):
            return monthly(rng, records, **options).extremes.block_maxima(pool="member")

        yield f"members: {name}", *shares(POOLED, make, gumbel)


def seasons(rng):
    cases = {
        "no season": {},
        "no season, a rise of one scale": {"rise": 1},
        "a season of half a scale": {"season": 0.5},
        "a scale that swings by 40%": {"spread": 0.4},
    }
    for name, options in cases.items():

        def make(records, options=options):
            return monthly(rng, records, **options)[:, 0].extremes.block_maxima(freq="MS")

        yield f"months: {name}", *shares(SEASONAL, make, gumbel)


def by_sector(records, seed=0):
    """The annual maxima of the weather's score in each sector."""
    parts = (weather.scores(min(records, 10), seed=seed + i) for i in range(0, records, 10))
    samples = [part.score.extremes.block_maxima(direction=part.direction) for part in parts]
    return xr.concat(samples, "record")


def in_margin(sample, margin):
    return sample.assign(value=sample.value.copy(data=weather.in_margin(sample.value.data, margin)))


def sectors(scores):
    cases = [
        ("weibull", "gumbel", None),
        ("weibull", "gumbel", 2),
        ("exponential", "gumbel", None),
        *((margin, "gev", None) for margin in weather.MARGINS),
    ]
    for margin, dist, power in cases:
        fit = in_margin(scores, margin).extremes.fit(dist, power=power)
        maps = each(fit, 40)
        for words in (CALM, STEEP) if dist == "gumbel" else (CALM,):
            found = [
                share(words, fits, lambda fit: fit.extremes.combine_sectors().sigma)
                for fits in (each(fit), maps, [one.chunk(record=4) for one in maps])
            ]
            yield f"{words}: {margin} margin, {dist}, power={power}", *found


def factor(scores):
    for period, truth in [*TRUE_FACTORS.items(), (10_000, "about 1.3"), (None, "")]:
        found = scores.extremes.sector_factor(period=period)
        yield period, truth, *found.quantile([0.05, 0.5, 0.95]).values.tolist()


def stormy_years(rng, records, dispersion, growth=1.0, years=40, rate=3):
    """Exponential peaks, with yearly counts of `dispersion` times their Poisson variance.

    The rate rises `growth`-fold over the record.
    """
    time = xr.date_range("1981", f"{1981 + years}", freq="2D", inclusive="left")
    chance = rate / 182.625 * growth ** np.linspace(-0.5, 0.5, time.size)[:, None]
    if dispersion > 1:
        shape = rate / (dispersion - 1)
        chance = chance * rng.gamma(shape, 1 / shape, (years, records))[time.year - 1981]
    size = (time.size, records)
    values = np.where(rng.random(size) < chance, 20 + rng.exponential(2, size), 0)
    record = xr.DataArray(values, {"time": time}, ("time", "record"))
    return record.extremes.peaks(20, separation=None)


def counts(rng, records=4000):
    from scipy.stats import chi2

    for dispersion, growth in [(1, 1), (1.6, 1), (2.5, 1), (1, 2)]:
        sample = stormy_years(rng, records, dispersion, growth)
        test = sample.extremes.trend_test(dist="gpd")
        plain = float((chi2.sf(test.statistic[0], 1) < 0.05).mean())
        fit = sample.extremes.fit("exponential", trend={"mu": "linear"})
        bounds = fit.extremes.parameter_intervals().mu_1 - 2 * np.log(growth) / 40
        covered = (bounds.sel(bound="lower") < 0) & (bounds.sel(bound="upper") > 0)
        rejected = (test.pvalue[:2] < 0.05).mean("record").values.tolist()
        yield dispersion, growth, plain, *rejected, float(covered.mean())


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    parts, rng = sys.argv[1:], np.random.default_rng(2026)
    scores = by_sector(RECORDS) if not parts or {"sectors", "factor"} & set(parts) else None
    warned = ["case", "series", "maps", "dask maps"]
    tables = {
        "members": (warned, members(rng)),
        "seasons": (warned, seasons(rng)),
        "sectors": (warned, sectors(scores)),
        "factor": (["period", "truth", "5%", "median", "95%"], factor(scores)),
        "counts": (["dispersion", "growth", "chi-square", "mu", "sigma", "coverage"], counts(rng)),
    }
    for part in parts or tables:
        print_table(*tables[part])
