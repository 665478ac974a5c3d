"""Advice from `xe.spatial`."""

import itertools

import numpy as np
import xarray as xr
from advice.harness import Case, despite, following
from advice.records import DAILY_GAUGES, DIRECTION, GAUGES, SCALE, bare
from scipy import stats

import xr_extremes as xe
from xr_extremes import spatial

SITES = DAILY_GAUGES.isel(time=slice(4000))
A, B = SITES[0], SITES[1]
PAIRS = list(itertools.combinations(SITES.values, 2))
MEMBERS = xr.concat([SITES, SITES], "member")
HALVES = GAUGES.station // 60
WINTER = SITES.time.dt.month == 1
HEAVY = SITES + 3 * (SITES.station == 0)


def theta_by_hand(pairs=PAIRS, k=200):
    tops = [[set(np.argsort(-one)[:k]) for one in pair] for pair in pairs]
    return [2 - len(first & second) / k for first, second in tops]


def gamma_by_hand(threshold=14):
    return [np.mean((a - b)[(a > threshold) & (b > threshold)] ** 2) / 2 for a, b in PAIRS]


def shares_by_hand(values=SITES.values, fraction=0.05):
    above = values > np.quantile(values, 1 - fraction)
    return above.sum(axis=1) / above.sum()


def theta(data=SITES, *other, **options):
    return spatial.extremal_coefficient(data, *other, **options).theta


def shares(data=SITES, **options):
    return spatial.scedasis(data, **{"bandwidth": 0.5, "points": 5} | options).share


def variogram(threshold=14, data=SITES, **options):
    return spatial.variogram(data, threshold, **options)


def classes(**options):
    """The mean of all classes, which must be that of all pairs."""
    binned = variogram(**options)
    return (binned.gamma * binned["count"]).sum() / binned["count"].sum()


def mean_gamma():
    return np.average(gamma_by_hand(), weights=[((a > 14) & (b > 14)).sum() for a, b in PAIRS])


def sloped_variogram():
    """An exact variogram, with an inverse range of 0.01 per km."""
    pairs = variogram()
    return pairs.assign(gamma=0.01 * np.hypot(pairs.dx, pairs.dy))


def margin(a, b, thresholds, **options):
    return spatial.fit_bivariate(a, b, "logistic", thresholds, **options).sigma_1


def examined(data=GAUGES, regions=None, **options):
    return spatial.regional_tests(data, regions, **{"simulations": 50} | options)


def l_cv(values):
    first, second = stats.lmoment(values, [1, 2], axis=-1)
    return second / first


def scedasis(data=SITES, **options):
    return spatial.scedasis(data, bandwidth=1, points=5, **options)


def pseudo_tail(fitted):
    """The sites are alike, so their pseudo-observations are near their values."""
    return spatial.pseudo_observations(SITES, fitted).quantile(0.99)


def noisy(years=60, seed=0):
    values = np.random.default_rng(seed).gumbel(22, 2, GAUGES.shape)
    return GAUGES.copy(data=values).isel(time=slice(years))


NOISY = noisy()
TWO_RUNS = xr.concat([NOISY, NOISY + 10], "run").assign_coords(run=[1, 2])
TWO_KINDS = NOISY * 0.01 + 10 * (np.arange(60) % 2) + 10

CASES = [
    Case("spatial.pairwise.anisotropy._fit", "lower threshold",
         lambda: spatial.fit_variogram(variogram(22)), lambda: variogram(14).gamma, gamma_by_hand),
    Case("spatial.pairwise.variograms.lags_of", "as `variogram` gives",
         lambda: spatial.fit_variogram(SITES),
         lambda: spatial.fit_variogram(sloped_variogram()).isotropic_b, 0.01),
    Case("cells.per_cell", "single number", lambda: variogram(np.full(6, 14)),
         lambda: variogram(14).gamma, gamma_by_hand),
    Case("cells.per_cell", "single number", lambda: variogram(SITES.quantile(0.9, "time")),
         lambda: variogram(14).gamma, gamma_by_hand),
    Case("spatial.pairwise.variograms._edges", "list the edges",
         lambda: classes(bins=xr.DataArray(50e3, attrs={"units": "m"})),
         lambda: classes(bins=xr.DataArray([0, 50e3, 200e3], attrs={"units": "m"})), mean_gamma),
    Case("spatial.pairwise.variograms._edges", "rising edges", lambda: classes(bins=[200, 50, 0]),
         [lambda: classes(bins=[0, 50, 200]), lambda: classes(bins=3)], mean_gamma),
    Case("spatial.pairwise.variograms.bin_variogram", "such as 4", lambda: classes(angles=[0, 90]),
         lambda: classes(angles=4), mean_gamma),
    Case("spatial.joint_tails.bivariate._fit_sites", "Lower the thresholds",
         lambda: margin(A, B, (26, 26)),
         lambda: margin(A, B, (14, 14)), SCALE, 0.1),
    Case("spatial.joint_tails.bivariate._fit_sites", "Raise the thresholds",
         lambda: margin(40 - A, 40 - B, (14, 14), minima=True),
         lambda: margin(40 - A, 40 - B, (26, 26), minima=True), SCALE, 0.1),
    Case("spatial.joint_tails.bivariate.fit_bivariate", "a pair", lambda: margin(A, B, 14),
         lambda: margin(A, B, (14, 14)), SCALE, 0.1),
    Case("spatial.pairwise.coefficient.extremal_coefficient", "madogram",
         lambda: theta(NOISY, method="madogram", fraction=0.1),
         lambda: theta(NOISY, method="madogram").mean(), 2, 0.05),
    Case("spatial.pairwise.coefficient.extremal_coefficient", "other=",
         lambda: theta(A, B, max_distance=9),
         lambda: theta(A, B), lambda: theta_by_hand()[0]),
    Case("spatial.network.read_network", "one variable", lambda: theta(SITES.to_dataset()),
         lambda: theta(SITES.to_dataset()["wind"]), theta_by_hand),
    Case("spatial.network.read_network", "selection options", lambda: shares(month=[1]),
         lambda: shares(months=[1]), shares_by_hand(SITES.values[:, WINTER]), atol=0.01),
    # Merely leaving months= out would give the answer for the whole year.
    Case("spatial.network.read_network", "steps of the season",
         lambda: shares(SITES.drop_vars("time"), months=[1], dim="time"),
         lambda: shares(SITES.drop_vars("time")[:, WINTER.values], dim="time"),
         shares_by_hand(SITES.values[:, WINTER]), atol=0.01),
    Case("spatial.network.read_network", "Choose others", lambda: shares(SITES[:, :90], months=[7]),
         lambda: shares(SITES[:, :90], months=[1, 2, 3]), shares_by_hand(SITES.values[:, :90])),
    Case("spatial.network.beside", "with the dimensions", lambda: theta(A, B.values),
         lambda: theta(A, xr.DataArray(B.values, dims="time")), lambda: theta_by_hand()[0]),
    Case("spatial.pairs._sites_of", "Select one", lambda: theta(MEMBERS),
         lambda: theta(MEMBERS.isel(member=0)), theta_by_hand),
    Case("spatial.pairs.site_pairs", "positive number", lambda: theta(max_distance="200km"),
         lambda: theta(max_distance=200), theta_by_hand),
    Case("spatial.pairs.site_pairs", "no pair", lambda: theta(max_distance=2),
         lambda: theta(max_distance=200), theta_by_hand),
    Case("spatial.streaming.table.read_share", "one of them", lambda: theta(fraction=0.05, k=200),
         [lambda: theta(fraction=0.05), lambda: theta(k=200)], theta_by_hand),
    Case("spatial.streaming.table.read_share", "whole number", lambda: theta(k=0.05),
         lambda: theta(k=200), theta_by_hand),
    Case("spatial.streaming.table.read_share", "such as 0.05", lambda: theta(fraction=5),
         lambda: theta(fraction=0.05), theta_by_hand),
    Case("spatial.frequency.scedasis_fit._tail_fit", "larger fraction=",
         lambda: scedasis(fraction=0.0001),
         lambda: scedasis(fraction=0.05).sigma, SCALE, 0.1),
    Case("spatial.frequency.scedasis_fit.scedasis", "share of the record",
         lambda: shares(bandwidth=365),
         lambda: shares(bandwidth=365 / 4000), shares_by_hand),
    Case("spatial.frequency.scedasis_fit.scedasis", "points=", lambda: shares(points=1),
         lambda: shares(points=2), shares_by_hand),
    Case("spatial.frequency.pseudo._places", "record it came from",
         lambda: spatial.pseudo_observations(SITES[:, :2000], scedasis()),
         lambda: pseudo_tail(scedasis()), 10 + SCALE * np.log(100), 0.02),
    Case("spatial.frequency.pseudo.pseudo_observations", "without direction=",
         lambda: pseudo_tail(scedasis(direction=DIRECTION[:4000].broadcast_like(SITES), sectors=4)),
         lambda: pseudo_tail(scedasis()), 10 + SCALE * np.log(100), 0.02),
    Case("spatial.frequency.global_test.global_test", "shorter block",
         lambda: spatial.space_test(SITES, block=1000),
         lambda: spatial.space_test(SITES, block=100).global_pvalue > 0.05, True),
    Case("spatial.frequency.homogeneity.space_test", "Pass several",
         lambda: spatial.space_test(HEAVY[0]),
         lambda: spatial.space_test(HEAVY).verdict, [1, -1, -1, -1, -1, -1]),
    Case("spatial.hosking_wallis._site_dims", "all of them", lambda: examined(NOISY[0]),
         lambda: examined(NOISY).l_cv, l_cv(NOISY.values)),
    # The last dimension, or any other guess, may be that of the members.
    Case("spatial.hosking_wallis._site_dims", "Name those that do",
         lambda: examined(bare(xr.concat([NOISY, NOISY + 1], "member")).transpose("station", ...)),
         lambda: examined(bare(xr.concat([NOISY, NOISY + 1], "member")), site_dims="station").H[0],
         lambda: examined(NOISY).H),
    Case("spatial.hosking_wallis.describe_regions", "Select one value",
         lambda: examined(xr.concat([NOISY, NOISY], "run"), HALVES.expand_dims(run=2)),
         lambda: examined(xr.concat([NOISY, NOISY], "run"), HALVES).regional_l_cv.isel(run=0),
         l_cv(NOISY.values).reshape(2, 6).mean(axis=1)),
    Case("spatial.hosking_wallis.describe_regions", "among the sites",
         lambda: examined(TWO_RUNS, TWO_RUNS.run),
         lambda: examined(TWO_RUNS, TWO_RUNS.run, site_dims=["run", "station"]).regional_l_cv,
         l_cv(TWO_RUNS.values).mean(axis=1)),
    Case("spatial.hosking_wallis._whole_number", "whole number", lambda: examined(simulations=5),
         lambda: examined(NOISY, simulations=20).H < 2, True),
    Case("spatial.region_checks.each_region._test_region", "go by H3", lambda: examined(NOISY - 20),
         lambda: despite(xe.SpatialWarning, lambda: examined(NOISY - 20)).H3,
         lambda: examined(NOISY).H3),
    Case("spatial.region_checks.each_region.each_region", "true zero",
         lambda: examined(NOISY - 23.1),
         lambda: examined(NOISY).H < 2, True),
    Case("spatial.region_checks.each_region._explain_gaps", "larger regions",
         lambda: examined(NOISY, GAUGES.station // 20),
         lambda: examined(NOISY, HALVES).discordancy.mean(), 1),
    Case("spatial.region_checks.each_region._explain_gaps", "two kinds of year",
         lambda: examined(TWO_KINDS),
         lambda: examined(TWO_KINDS.where(np.arange(60) % 2 + 0 * NOISY)).H < 2, True),
    Case("spatial.region_checks.each_region._explain_gaps", "no H_dependent",
         lambda: examined(noisy(7)),
         lambda: examined(NOISY).H_dependent < 2, True),
]  # fmt: skip

test_advice = following(CASES)
