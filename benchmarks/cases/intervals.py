"""Confidence intervals, against a scipy loop and against the fit itself."""

import numpy as np
from scipy.stats import genextreme

from benchmarks.cases.fitting import gev_maxima
from benchmarks.harness import best_time, case, cost, speedup


@case
def gev_bootstrap():
    """A 1,000-replicate GEV bootstrap, against scipy."""
    maxima = gev_maxima(cells=400)
    ours, _ = best_time(lambda: maxima.extremes.return_level(100, 0.95, interval="bootstrap"))
    resamples = np.random.default_rng(0).choice(maxima.values[:, 0], (50, len(maxima)))
    peer, _ = best_time(lambda: [genextreme.isf(0.01, *genextreme.fit(x)) for x in resamples], 1)
    work, peer_name = "1,000-replicate GEV bootstrap, per cell", "scipy, 20 times its time for 50"
    yield speedup(work, ours / maxima.sizes["cell"], peer_name, 20 * peer, at_least=10_000)


@case
def gev_profile():
    """A profile likelihood interval, against the fit."""
    maxima = gev_maxima(cells=50_000)
    fitting, fit = best_time(maxima.extremes.fit)
    ours, _ = best_time(lambda: fit.extremes.return_level(100, 0.95, interval="profile"))
    yield cost("GEV profile interval, 50,000 cells", ours, "the fit", fitting, at_most=30)
