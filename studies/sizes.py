"""How often each test rejects at 5%, rightly and wrongly: `python -m studies.sizes`."""

import warnings

import numpy as np

import xr_extremes as xe
from studies.records import maxima, peaks, print_table

RECORDS = 4000


def ratio(simple, full):
    return lambda s: s.extremes.fit(simple).extremes.likelihood_ratio(s.extremes.fit(full))


def drifting(sample):
    """The scale of the records is 2, and their values rise by that much over the record."""
    if "event" in sample.dims:
        share = sample.year_index / sample.sizes["block"]
        return sample.assign(
            value=sample.value.where(np.random.default_rng(1).random(share.shape) < 0.4 + share)
        )
    return sample.assign(value=sample.value + np.linspace(0, 2, sample.sizes["block"]))


def rows():
    rng = np.random.default_rng(2026)
    gumbel, heavy, heavier = (maxima(rng, RECORDS, 35, xi)[0] for xi in (0, 0.3, 0.3))
    exponential, pareto = (peaks(rng, RECORDS, 100, xi)[0] for xi in (0, 0.2))
    mixed = gumbel.assign(value=gumbel.value + 8 * (np.arange(35) % 2))
    on_maxima, on_peaks = (gumbel, heavy, "xi = 0.3"), (exponential, pareto, "xi = 0.2")
    rising = (gumbel, drifting(gumbel), "a rise of one scale")
    cases = {
        "KS, Gumbel": (lambda s: s.extremes.ks_test(dist="gumbel"), *on_maxima),
        "Anderson-Darling, Gumbel": (
            lambda s: s.extremes.anderson_darling(dist="gumbel"),
            *on_maxima,
        ),
        "Anderson-Darling, GEV": (
            lambda s: s.extremes.anderson_darling(),
            heavier,
            mixed,
            "two climates",
        ),
        "KS, exponential": (lambda s: s.extremes.ks_test(dist="exponential"), *on_peaks),
        "Gomes-van Montfort": (lambda s: s.extremes.gomes_van_montfort(), *on_peaks),
        "likelihood ratio, Gumbel in GEV": (ratio("gumbel", "gev"), *on_maxima),
        "likelihood ratio, exponential in GPD": (ratio("exponential", "gpd"), *on_peaks),
        "Mann-Kendall": (lambda s: s.extremes.mann_kendall(), *rising),
        "trend in mu, Gumbel": (
            lambda s: s.extremes.trend_test(dist="gumbel").isel(term=0),
            *rising,
        ),
        "trend in mu, GEV": (lambda s: s.extremes.trend_test().isel(term=0), *rising),
        "trend in mu, Poisson process": (
            lambda s: s.extremes.trend_test().isel(term=0),
            exponential,
            drifting(exponential),
            "a rate that rises 2.5-fold",
        ),
    }
    for name, (test, null, alternative, planted) in cases.items():
        size, power = (
            float((test(s).pvalue.dropna("cell") < 0.05).mean()) for s in (null, alternative)
        )
        yield name, size, power, planted

    def record_checks(xi, maps):
        fit = peaks(rng, 60 * maps, 30, xi)[0].extremes.fit("exponential")
        checks = (fit.isel(cell=slice(i, None, maps)).extremes.record_check() for i in range(maps))
        return float(np.mean([check.pvalue < 0.05 for check in checks]))

    yield (
        "record check, 60 cells of 30 peaks",
        record_checks(0, 1000),
        record_checks(0.2, 100),
        "xi = 0.2",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    print_table(["test", "size", "power", "against"], rows())
