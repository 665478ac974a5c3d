"""The size and power of the heterogeneity measures: `python -m studies.heterogeneity`."""

import numpy as np
import xarray as xr
from scipy.special import log_ndtr

import xr_extremes as xe
from studies.networks import as_network, logistic, staggered
from studies.records import print_table

REGIONS, SIMULATIONS, SHAPE = 1000, 199, 0.1
# The scale of the unlike sites runs this far to either side.
UNLIKE = 0.2


def independent(rng, years, sites):
    return rng.gumbel(size=(years, sites))


def shared(rng, years, sites):
    """Every pair has the extremal coefficient 1.41."""
    return logistic(rng, years, sites, 0.5)


def fading(rng, years, sites):
    """Sites on a line, whose normal scores have a correlation of 0.37 over half its length."""
    place = np.linspace(0, 2, sites)
    factor = np.linalg.cholesky(np.exp(-np.abs(place[:, None] - place)))
    return -np.log(-log_ndtr(rng.normal(size=(years, sites)) @ factor.T))


def gappy(rng, years, sites):
    """Shared storms, and records that start one after another."""
    return staggered(shared(rng, years, sites))


def tested(gumbel, spread):
    regions, _, sites = gumbel.shape
    scale = 0.25 * np.linspace(1 - spread, 1 + spread, sites)
    values = np.concatenate(1 + scale * np.expm1(SHAPE * gumbel) / SHAPE, axis=1)
    labels = xr.DataArray(np.arange(regions).repeat(sites), dims="station")
    return xe.spatial.regional_tests(as_network(values, "YS"), labels, simulations=SIMULATIONS)


def rows():
    rng = np.random.default_rng(2026)
    cases = [(draw, 20, 35) for draw in (independent, shared, fading, gappy)]
    cases += [(shared, 8, 15), (shared, 100, 35), (independent, 100, 35)]
    for draw, sites, years in cases:
        gumbel = np.stack([draw(rng, years, sites) for _ in range(REGIONS)])
        alike, unlike = tested(gumbel, 0), tested(gumbel, UNLIKE)
        shares = [
            one
            for found in (alike, unlike)
            for one in (found.H > 1.645, found.pvalue_dependent <= 0.05)
        ]
        means = [f"{float(alike[name].mean()):.2f}" for name in ("H", "H_dependent")]
        shares += [abs(alike[name].sel(dist="gev")) > 1.645 for name in ("Z", "Z_dependent")]
        yield [draw.__name__, sites, years, *means, *(float(one.mean()) for one in shares)]


if __name__ == "__main__":
    measures = [f"{what} {name}" for what in ("mean", "size", "power") for name in ("H", "dep.")]
    print_table(["storms", "sites", "years", *measures, "size Z", "size Z dep."], rows())
