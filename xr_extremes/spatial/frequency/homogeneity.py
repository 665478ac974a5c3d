"""Tests that extremes are equally frequent at all sites, and at all times."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr
from scipy import special

from xr_extremes.cells import Outputs
from xr_extremes.errors import choose
from xr_extremes.inference.checks.comparison import check_alpha
from xr_extremes.inference.checks.multiple import false_discovery_adjusted
from xr_extremes.inference.checks.results import as_result
from xr_extremes.kernels.spatial.scedasis import bridge_statistics
from xr_extremes.record import durations
from xr_extremes.record.durations import SECONDS_A_DAY, Duration
from xr_extremes.spatial.frequency.exceedances import Band, Exceedances, sums
from xr_extremes.spatial.frequency.global_test import global_test
from xr_extremes.spatial.network import SECTOR_SELECTION, Network, SectorSelection, read_network
from xr_extremes.spatial.streaming.passes import Later, Passes
from xr_extremes.spatial.streaming.table import Share, counts, read_share
from xr_extremes.spatial.streaming.threshold import Pooled, pooled_threshold
from xr_extremes.warning import one_warning

# Weather is taken to forget itself well within this many days.
_MEMORY_DAYS = 30
_FEWEST_BLOCKS = 40
_FEWEST_LAGS = 25
# Below this, a number is what rounding has left of zero.
_ROUNDING = 1e-9
# The series for the Cramer-von Mises tail: its terms, and from where the tail counts as zero.
_CVM_TERMS = 20
_CVM_LARGEST = 5
# The results that are one number for the whole network.
_POOLED = ("global_statistic", "global_pvalue", "threshold")
_CORRECTIONS = {
    "bonferroni": lambda p: np.minimum(p * np.count_nonzero(~np.isnan(p)), 1),
    "fdr": false_discovery_adjusted,
    "none": lambda p: p,
}
_TIME_TESTS = {"cvm": "Cramer-von Mises", "ks": "Kolmogorov-Smirnov"}
_VERDICTS = {
    "pvalue": ("p-value, uncorrected", "1"),
    "adjusted_pvalue": ("p-value, corrected for the number of sites", "1"),
    "significant": ("whether the corrected test rejects", "1"),
}


def _verdicts(pvalue: np.ndarray, correction: str, alpha: float) -> dict[str, np.ndarray]:
    adjusted = _CORRECTIONS[correction](pvalue)
    return {"pvalue": pvalue, "adjusted_pvalue": adjusted, "significant": adjusted <= alpha}


def _with_threshold(sign: float, found: dict[str, Any], pooled: Pooled) -> dict[str, Any]:
    return found | {"threshold": sign * pooled.level}


def _result(
    network: Network,
    share: Share,
    by_site: Callable[[Passes, Exceedances], Later],
    conclude: Callable[..., dict[str, Any]],
    described: Mapping[str, tuple[str, str | None]],
    correction: str | None,
    alpha: float,
) -> xr.Dataset:
    check_alpha(alpha)
    correction = choose("correction", "none" if correction is None else correction, _CORRECTIONS)
    types = {"significant": "?", "verdict": "i1"}
    outputs: Outputs = {
        name: ({} if name in _POOLED else network.sites, types.get(name, "f8"))
        for name in described
    }
    passes = Passes(network)
    pooled = pooled_threshold(passes, share)
    sites = by_site(passes, Exceedances(passes, pooled))
    verdicts = passes.then(partial(conclude, correction, alpha), sites)
    found = passes.outputs(
        passes.then(partial(_with_threshold, network.sign), verdicts, pooled), outputs
    )
    attrs = {"correction": correction, "alpha": alpha}
    return as_result(found, described, network.coords, network.record.attrs, attrs)


def _row_counts(band: Band) -> np.ndarray:
    """As (2, row): how many of its sites exceed, and how many are present."""
    row = np.arange(band.rows.size)
    absent = sums(band.missing, row, pool=True)
    found = [sums(band.above, row, pool=True), band.sites.size - absent]
    return np.array(found, np.min_scalar_type(band.sites.size))


def _chance(parts: list[np.ndarray]) -> np.ndarray:
    """If all sites are alike, each that is present has the same chance to exceed in a row."""
    hits, present = sum(parts, np.zeros(parts[0].shape))
    return np.asarray(hits / np.maximum(present, 1))


def _surplus(network: Network, length: float, band: Band, chance: np.ndarray) -> dict[str, Any]:
    """By (block, site): exceedances less their expected number, over the rows that the site has."""
    block = np.unique(
        np.floor(network.elapsed[band.rows] / length + _ROUNDING), return_inverse=True
    )[1]
    surplus = (
        sums(band.above, block) - np.bincount(block, chance) + sums(band.missing, block, chance)
    )
    surplus[np.abs(surplus) < _ROUNDING] = 0
    return {"surplus": surplus.T}


def _surpluses(length: float, passes: Passes, bands: Exceedances) -> Later:
    chance = passes.gather(_chance, bands.each(_row_counts))
    return bands.by_site(partial(_surplus, passes.network.light, length), chance)


def _space(side: str, correction: str, alpha: float, sites: dict[str, Any]) -> dict[str, Any]:
    surplus = sites["surplus"].T
    # Blocks are taken as independent, so their squares add up to the variance of the sum.
    z = surplus.sum(axis=1) / np.sqrt(np.einsum("sb,sb->s", surplus, surplus))
    tails = {
        "two-sided": 2 * special.ndtr(-np.abs(z)),
        "upper": special.ndtr(-z),
        "lower": special.ndtr(z),
    }
    found = _verdicts(tails[side], correction, alpha)
    statistic, pvalue = global_test(surplus)
    return found | {
        "statistic": z,
        "verdict": np.where(found["significant"], np.sign(z), 0),
        "global_statistic": statistic,
        "global_pvalue": pvalue,
    }


@one_warning
def space_test(
    da: xr.DataArray,
    fraction: float | None = None,
    *,
    k: int | None = None,
    alternative: str = "two-sided",
    correction: str | None = "bonferroni",
    alpha: float = 0.05,
    block: Duration | int | None = None,
    **selection: Unpack[SectorSelection],
) -> xr.Dataset:
    """Test whether each site has its fair share of the extremes, and whether all have.

    The test allows for dependence between sites and in time, and compares sites only at the times
    they share.

    Parameters
    ----------
    da, fraction, k, **selection
        As in `scedasis`.
    alternative : {"two-sided", "upper", "lower"}, default "two-sided"
        Whether to look for a different, a larger or a smaller share.
    correction : {"bonferroni", "fdr", None}, default "bonferroni"
        How the verdicts allow for the number of sites.
    alpha : float, default 0.05
        The level of the verdicts.
    block : str, timedelta or int, optional
        The time, or the steps, within which exceedances may cluster. By default 30 days, or a
        fortieth of a shorter record. Use 1 for independent steps.

    Returns
    -------
    xarray.Dataset
        By site: ``statistic`` (z), ``pvalue``, ``adjusted_pvalue``, ``significant``, and
        ``verdict`` (1 more than its share, -1 less, 0 neither). For all together:
        ``global_pvalue`` and ``global_statistic``, which is Hotelling's, or with more sites than
        blocks a z that says how much the blocks' maps of surpluses are alike.

    References
    ----------
    Einmahl et al. (2022), Spatial dependence and space-time trend in extreme events.
    Chen and Qin (2010), A two-sample test for high-dimensional data, Annals of Statistics 38.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=5, years=10).wind_speed
    >>> test = xe.spatial.space_test(wind)
    >>> windy = wind.where(test.verdict == 1, drop=True)
    >>> bool(test.global_pvalue < 0.05)
    True
    """
    share = read_share(fraction, k)
    network = read_network(da, selection, SECTOR_SELECTION)
    if network.site_count < 2:
        raise ValueError("The space test compares sites, and there is only one. Pass several.")
    if block is None:
        length = min(_MEMORY_DAYS * network.steps_a_day, (network.elapsed[-1] + 1) / _FEWEST_BLOCKS)
    elif isinstance(block, int | np.integer) and block > 0:
        length = float(block)
    else:
        length = durations.seconds("block", block) / SECONDS_A_DAY * network.steps_a_day
    side = choose("alternative", alternative, ["two-sided", "upper", "lower"])
    described = {
        "statistic": ("z of the site's surplus of exceedances", "1"),
        **_VERDICTS,
        "verdict": ("1 for more than its share, -1 for less", "1"),
        "global_statistic": ("statistic for all sites together", "1"),
        "global_pvalue": ("p-value for all sites together", "1"),
        "threshold": ("pooled threshold", None),
    }
    return _result(
        network,
        share,
        partial(_surpluses, length),
        partial(_space, side),
        described,
        correction,
        alpha,
    )


def _cramer_von_mises_tail(x: np.ndarray) -> np.ndarray:
    """The chance that a squared Brownian bridge integrates to over `x`, as a Bessel series."""
    j = np.arange(_CVM_TERMS)[:, None]
    a = (4 * j + 1) ** 2 / (16 * x)
    terms = special.poch(j + 1, -0.5) * np.sqrt(4 * j + 1) * np.exp(-a) * special.kv(0.25, a)
    return np.where(
        x > _CVM_LARGEST, 0, np.clip(1 - terms.sum(axis=0) / np.sqrt(np.pi**3 * x), 0, 1)
    )


def _bridge(network: Network, band: Band) -> dict[str, np.ndarray]:
    # Fewer than the steps in a day, if each row is a storm.
    rows_a_day = network.steps_a_day * band.rows.size / network.rows.size
    lags = max(_FEWEST_LAGS, round(_MEMORY_DAYS * rows_a_day))
    found = np.full((band.sites.size, 3), np.nan)
    scratch = np.empty(band.rows.size, np.int64), np.empty(lags + 1, np.int64)
    bridge_statistics(band.above, band.valid, lags, *scratch, found)
    return {"statistics": found.T, "count": counts(band.above)}


def _bridges(passes: Passes, bands: Exceedances) -> Later:
    return bands.by_site(partial(_bridge, passes.network.light))


def _time(test: str, correction: str, alpha: float, sites: dict[str, Any]) -> dict[str, Any]:
    ks, cvm, variance_factor = sites["statistics"]
    statistic = cvm if test == "cvm" else ks
    pvalue = _cramer_von_mises_tail(cvm) if test == "cvm" else special.kolmogorov(ks)
    own = {"statistic": statistic, "variance_factor": variance_factor, "count": sites["count"]}
    return own | _verdicts(pvalue, correction, alpha)


@one_warning
def time_test(
    da: xr.DataArray,
    fraction: float | None = None,
    *,
    k: int | None = None,
    test: str = "cvm",
    correction: str | None = "bonferroni",
    alpha: float = 0.05,
    **selection: Unpack[SectorSelection],
) -> xr.Dataset:
    """Test at each site whether extremes are equally frequent throughout its record.

    Clusters of exceedances are allowed for by Drees's variance factor, over lags of up to 30 days.

    Parameters
    ----------
    da, fraction, k, **selection
        As in `scedasis`.
    test : {"cvm", "ks"}, default "cvm"
        Cramer-von Mises, or Kolmogorov-Smirnov.
    correction, alpha
        As in `space_test`.

    Returns
    -------
    xarray.Dataset
        By site: ``statistic``, ``pvalue``, ``adjusted_pvalue``, ``significant``,
        ``variance_factor`` and the ``count`` of exceedances; NaN without any.

    References
    ----------
    Einmahl, de Haan and Zhou (2016), Statistics of heteroscedastic extremes, J. R. Stat. Soc. B 78.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=5, years=10).wind_speed
    >>> xe.spatial.time_test(wind, months=[12, 1, 2]).pvalue.dims
    ('station',)
    """
    share = read_share(fraction, k)
    network = read_network(da, selection, SECTOR_SELECTION)
    name = _TIME_TESTS[choose("test", test, _TIME_TESTS)]
    described = {
        "statistic": (f"{name} statistic", "1"),
        **_VERDICTS,
        "variance_factor": ("Drees's variance factor", "1"),
        "count": ("number of exceedances", "1"),
        "threshold": ("pooled threshold", None),
    }
    return _result(network, share, _bridges, partial(_time, test), described, correction, alpha)
