"""Advice on the margins of sites, and on the thresholds of their sectors."""

import numpy as np
import xarray as xr
from advice.harness import Case, following

from studies.networks import as_network, coastal, logistic
from xr_extremes import spatial

VALUES, INLAND = coastal(np.random.default_rng(0), 8000)
WIND = 8 * VALUES**0.5 * (1.3 - 0.6 * INLAND)
ANNUAL = as_network(logistic(np.random.default_rng(0), 60, 12, 0.5), "YS")
WESTERLY = xr.full_like(VALUES, 270)


def ratio(**options):
    model = spatial.fit_variogram(spatial.variogram(WIND, 14, **options))
    return model.b2 / model.b1


def first_gamma():
    a, b = WIND.values[:, :2].T
    return np.mean((a - b)[(a > 14) & (b > 14)] ** 2) / 2


def theta(data, **options):
    return spatial.extremal_coefficient(data, **options).theta.mean()


def threshold(**options):
    return spatial.scedasis(VALUES, bandwidth=1, points=2, **options).threshold.max()


CASES = [
    Case("spatial.pairwise.coefficient._warn_if_few", "very coarse", lambda: theta(ANNUAL),
         [lambda: theta(ANNUAL.extremes.block_maxima()), lambda: theta(ANNUAL, fraction=0.2)],
         2**0.5, 0.08),
    Case("spatial.pairwise.variograms._checked", "margins='ranks'", ratio,
         lambda: ratio(margins="ranks"), 1, 0.2),
    Case("spatial.pairwise.variograms._checked", "margins='values'", ratio,
         lambda: spatial.variogram(WIND, 14, margins="values").gamma[0], first_gamma),
    Case("spatial.network.read_network", "is about sectors",
         lambda: threshold(sector_thresholds="own"),
         [threshold, lambda: threshold(sector_thresholds="own", direction=WESTERLY)],
         np.quantile(VALUES, 0.95), 1e-3),
]  # fmt: skip

test_advice = following(CASES)
