"""Fits to many small samples, against libraries that fit one cell at a time."""

import numpy as np
import xarray as xr
from scipy.stats import genextreme

import xr_extremes  # noqa: F401 (registers the accessor)
from benchmarks.harness import best_time, case, speedup
from xr_extremes.optional import require


@case
def gev_mle():
    """GEV by maximum likelihood, against xclim."""
    stats = require("xclim.indices.stats", "benchmark")
    maxima = gev_maxima(cells=200_000)
    subset = maxima.isel(cell=slice(50))
    ours, fit = best_time(lambda: maxima.extremes.fit("gev"))
    peer, peer_fit = best_time(lambda: stats.fit(subset, "genextreme", method="ML"))
    check_same_optimum(subset, fit.isel(cell=slice(50)), peer_fit)
    yield speedup(
        "GEV by ML, 200,000 cells x 35 maxima, per cell",
        ours / maxima.sizes["cell"],
        "xclim on 50 cells",
        peer / subset.sizes["cell"],
        at_least=22_000,
    )


@case
def gev_pwm():
    """GEV by L-moments, against xclim."""
    stats = require("xclim.indices.stats", "benchmark")
    maxima = gev_maxima(cells=200_000)
    subset = maxima.isel(cell=slice(2000))
    ours, fit = best_time(lambda: maxima.extremes.fit("gev", method="pwm"))
    gev = require("lmoments3.distr", "benchmark").gev
    peer, peer_fit = best_time(lambda: stats.fit(subset, gev, method="PWM"))
    np.testing.assert_allclose(fit.xi[:2000], -peer_fit.sel(dparams="c"), atol=1e-5)
    work = "GEV by L-moments, 200,000 cells x 35 maxima, per cell"
    yield speedup(work, ours / 200_000, "xclim on 2,000 cells", peer / 2000, at_least=300)


def gev_maxima(cells, years=35):
    """Annual maxima like those of wind, with a slightly bounded tail."""
    values = genextreme.rvs(0.05, 24, 2.5, (years, cells), random_state=np.random.default_rng(0))
    time = xr.date_range("1991", periods=years, freq="YS")
    return xr.DataArray(values, {"time": time}, ("time", "cell"), "wind_speed", {"units": "m s-1"})


def check_same_optimum(maxima, fit, peer_fit):
    """Our likelihood is nowhere lower, and the parameters agree where the peer's is as high."""
    # scipy's shape has the opposite sign.
    ours = np.array([-fit["xi"], fit["mu"], fit["sigma"]])
    peer = peer_fit.sel(dparams=["c", "loc", "scale"]).transpose("dparams", "cell").values
    gain = (genextreme.logpdf(maxima, *ours) - genextreme.logpdf(maxima, *peer)).sum(axis=0)
    if not (gain > -1e-6).all():
        raise AssertionError(f"Our log-likelihood is below the peer's by up to {-gain.min():g}.")
    peer_converged = gain < 1e-6
    if peer_converged.mean() < 0.9:
        raise AssertionError(f"Only {peer_converged.mean():.0%} of the fits share an optimum.")
    np.testing.assert_allclose(ours[:, peer_converged], peer[:, peer_converged], rtol=0, atol=1e-3)
