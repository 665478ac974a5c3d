"""The scedasis: how often each site exceeds one common threshold, over time."""

from functools import partial
from operator import itemgetter
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xr_extremes.cells import Outputs
from xr_extremes.errors import choose
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.record.calendar_blocks import season, season_text
from xr_extremes.record.layouts.table import arranged
from xr_extremes.record.time_dim import time_coordinate
from xr_extremes.schema import BOUND, subject
from xr_extremes.spatial.frequency.exceedances import Band, Exceedances, sums
from xr_extremes.spatial.frequency.pooled import pooled_gpd
from xr_extremes.spatial.frequency.scedasis_band import rate_variance, with_band
from xr_extremes.spatial.frequency.smoothing import (
    BOUNDARIES,
    NARROWEST,
    Boundary,
    binned,
    cross_validated,
    smoothed_rate,
    thinned,
)
from xr_extremes.spatial.frequency.storm_blocks import dispersion, yearly_changes
from xr_extremes.spatial.network import (
    SECTOR_SELECTION,
    Network,
    SectorSelection,
    check_ci_and_seed,
    read_network,
)
from xr_extremes.spatial.streaming.passes import Later, Passes
from xr_extremes.spatial.streaming.table import counts, ends, read_share
from xr_extremes.spatial.streaming.threshold import Pooled, pooled_threshold
from xr_extremes.warning import SpatialWarning, one_warning, warn

# By default `c` is thinned to about this many values, but keeps this many dates.
_OUTPUT_VALUES = 1_000_000
_FEWEST_POINTS = 101
# The long name and the units of each variable; None stands for the units of the data.
_DESCRIBED = {
    "c": ("scedasis", "1"),
    "integrated": ("share of all exceedances up to this time", "1"),
    "in_record": ("whether this time lies within the site's own record", "1"),
    "share": ("share of all exceedances", "1"),
    "relative_rate": ("exceedance rate over that of all sites", "1"),
    "count": ("number of exceedances", "1"),
    "bandwidth": ("bandwidth, as a share of the record", "1"),
    "threshold": ("pooled threshold", None),
    "k": ("number of exceedances at all sites", "1"),
    "sigma": ("pooled scale", None),
    "xi": ("pooled shape", "1"),
    "sigma_se": ("jackknife standard error of sigma", None),
    "xi_se": ("jackknife standard error of xi", "1"),
}


def _time(network: Network) -> np.ndarray:
    """It runs to 1 at the end of the record, like the i/n of Einmahl et al. (2016)."""
    return np.asarray((network.elapsed + 1) / (network.elapsed[-1] + 1))


def _own_bandwidths(network: Network, band: Band) -> dict[str, np.ndarray]:
    return {"h": cross_validated(binned(band, _time(network)[band.rows]), per_site=True)}


def _say_in_bandwidth(network: Network, band: Band) -> tuple[np.ndarray, np.ndarray]:
    band = thinned(band, network.site_count)
    return band.sites, binned(band, _time(network)[band.rows])


def _common_bandwidth(site_count: int, parts: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    order = np.argsort(np.concatenate([sites for sites, _ in parts]))
    by_bin = np.concatenate([own for _, own in parts], axis=1)[:, order]
    return cross_validated(by_bin, per_site=False).repeat(site_count)


def _bandwidths(passes: Passes, bands: Exceedances, bandwidth: float | str) -> Later:
    """The bandwidth of each site."""
    network = passes.network.light
    if bandwidth == "cv-site":
        return passes.then(itemgetter("h"), bands.by_site(partial(_own_bandwidths, network)))
    if bandwidth == "cv":
        parts = bands.each(partial(_say_in_bandwidth, network))
        return passes.gather(partial(_common_bandwidth, network.site_count), parts)
    return passes.then(partial(np.full, network.site_count, float(bandwidth)))


def _curves(
    network: Network,
    boundary: Boundary,
    ci: float | None,
    chosen: np.ndarray,
    band: Band,
    widths: np.ndarray,
) -> dict[str, np.ndarray]:
    """All that each site can tell by itself."""
    every_t = _time(network)
    t, points, observed = every_t[band.rows], every_t[chosen], counts(band.valid)
    # The exceedances between one chosen date and the next, and then their running total.
    so_far = sums(band.above, np.searchsorted(chosen, band.rows))
    so_far = np.pad(so_far, ((0, 0), (0, chosen.size - so_far.shape[1]))).cumsum(axis=1)
    first, last = (band.rows.take(row, mode="clip") for row in ends(band.valid))
    found = {
        "rate": smoothed_rate(band, t, points, widths, boundary),
        "so_far": so_far.T.astype(np.int32),
        "in_record": (first <= chosen[:, None]) & (chosen[:, None] <= last) & (observed > 0),
        "hits": counts(band.above),
        "observed": observed,
    }
    if ci is not None:
        found["changes"] = yearly_changes(network, band)
        found["variance"] = rate_variance(band, t, points, widths[band.sites], boundary)
    return found


def _tail_fit(name: str, pooled: Pooled) -> dict[str, float]:
    fit = pooled_gpd(pooled.excesses)
    if pooled.valid and np.isnan(fit["xi"]):
        warn(
            SpatialWarning,
            f"The {pooled.exceedances} pooled excesses of {subject(name)} have no GPD fit, so "
            f"sigma and xi are NaN. Try a larger fraction=.",
        )
    return fit


def _estimate(
    network: Network,
    ci: float | None,
    sites: dict[str, np.ndarray],
    widths: np.ndarray,
    pooled: Pooled,
    fit: dict[str, float],
) -> dict[str, Any]:
    c, hits, observed = sites["rate"], sites["hits"], sites["observed"]
    if ci is not None:
        factor, freedom = dispersion(sites["changes"])
        c = with_band(c, factor * sites["variance"], freedom, ci)
    # Sectors over a common threshold divide its exceedances among them.
    k, parts = np.int64(pooled.exceedances), network.sectors_a_threshold
    # Relative to the rate of all sites together, which gives c a mean of 1.
    mean_rate = k / (observed.sum() * parts)
    # As a factor, this makes NaN of a site that has no data at all.
    present = np.where(observed > 0, 1.0, np.nan)
    return fit | {
        "c": c / mean_rate,
        "integrated": sites["so_far"] * (present / k),
        "in_record": sites["in_record"],
        "share": present * hits / k,
        "relative_rate": hits / observed / mean_rate,
        "count": hits,
        "bandwidth": present * widths,
        "threshold": network.sign * pooled.level,
        "k": hits.sum(),
    }


def _outputs(network: Network, points: int, bounds: dict[str, int]) -> Outputs:
    over_time = {str(network.record.dim): points} | network.sites
    sizes = dict.fromkeys(["c", "integrated", "in_record"], over_time)
    sizes["c"] = bounds | over_time
    sizes |= dict.fromkeys(["share", "relative_rate", "count", "bandwidth"], network.sites)
    types = {"k": int, "count": int, "in_record": bool}
    return {name: (sizes.get(name, {}), types.get(name, float)) for name in _DESCRIBED}


@one_warning
def scedasis(
    da: xr.DataArray,
    fraction: float | None = None,
    *,
    k: int | None = None,
    bandwidth: float | str = "cv",
    boundary: str = "slope",
    points: int | None = None,
    ci: float | None = None,
    **selection: Unpack[SectorSelection],
) -> xr.Dataset:
    """Estimate how the frequency of extremes varies over time and between sites.

    All sites are taken to share one tail, up to a factor c(t, site) on its probabilities.

    Parameters
    ----------
    da : xarray.DataArray
        A record at stations or on a grid. Gaps are allowed.
    fraction : float, default 0.05
        The share of all valid values that lies above the pooled threshold.
    k : int, optional
        Their number, in place of `fraction`.
    bandwidth : float or {"cv", "cv-site"}, default "cv"
        The half-width of the kernel, from 0.02 to 1 times the record; or chosen by
        cross-validation, for all sites together or for each.
    boundary : {"slope", "ratio", "linear"}, default "slope"
        The treatment of ends and gaps. ``"slope"`` follows the local trend, and stays positive.
        ``"ratio"`` is the local mean: half as noisy at the ends, but it flattens a trend there.
        ``"linear"`` is the local line, cut off at 0.
    points : int, optional
        The number of dates on which to give ``c``. By default every step, thinned to keep the
        result near a million values, but at least 101.
    ci : float, optional
        A confidence level, such as 0.95: ``c`` gets a ``bound`` dimension. The band holds for each
        date by itself, and allows for storms.
    **selection
        ``dim``, ``step``, ``months``, ``minima``, ``direction`` and ``sectors``, as for a sample.
        Each sector is analysed by itself; with ``sector_thresholds="common"`` all have one
        threshold, so that ``share`` shows where extremes come from. ``separation`` makes one row
        of each storm, which holds every site's maximum in it; `fraction` then refers to those.

    Returns
    -------
    xarray.Dataset
        By time and site: ``c``, whose mean is 1, ``integrated`` and ``in_record``. By site:
        ``share`` (which sums to 1), ``relative_rate`` (fairer when records differ in length),
        ``count``, ``bandwidth``.
        Pooled: ``threshold``, ``k``, and the GPD's ``sigma`` and ``xi`` with their approximate
        errors ``sigma_se`` and ``xi_se``. With sectors all of these lie along ``sector``, and
        over a common threshold the mean of ``c`` and the sum of ``share`` include the sectors.

    References
    ----------
    Einmahl, de Haan and Zhou (2016), Statistics of heteroscedastic extremes, J. R. Stat. Soc. B 78.
    Einmahl et al. (2022), Spatial dependence and space-time trend in extreme events.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=5, years=10).wind_speed
    >>> result = xe.spatial.scedasis(wind, months=[12, 1, 2], separation="48h")
    >>> round(float(result.share.sum()), 6)
    1.0
    """
    share = read_share(fraction, k)
    check_ci_and_seed(ci)
    da, options = arranged(da, selection)
    network = read_network(da, options, SECTOR_SELECTION)
    if isinstance(bandwidth, str):
        choose("bandwidth", bandwidth, ["cv", "cv-site"], "; give a share of the record or a word")
    elif not isinstance(bandwidth, int | float | np.number) or not NARROWEST <= bandwidth <= 1:
        raise ValueError(
            f"bandwidth={bandwidth!r} must be a share of the record, from {NARROWEST} to 1."
        )
    if points is None:
        points = max(_OUTPUT_VALUES // network.site_count, _FEWEST_POINTS)
    elif not isinstance(points, int | np.integer) or points < 2:
        raise ValueError(f"points={points!r} must be a whole number of dates, 2 or more.")
    record, rows = network.record, network.rows.size
    chosen = np.linspace(0, rows - 1, min(points, rows)).round().astype(int)
    at_ends = BOUNDARIES[choose("boundary", boundary, BOUNDARIES)]
    bounds = {} if ci is None else {BOUND: BOUNDS}
    passes, light = Passes(network), network.light
    pooled = pooled_threshold(passes, share, with_excesses=True)
    bands = Exceedances(passes, pooled)
    widths = _bandwidths(passes, bands, bandwidth)
    sites = bands.by_site(partial(_curves, light, at_ends, ci, chosen), widths)
    fit = passes.then(partial(_tail_fit, record.name), pooled)
    found = passes.outputs(
        passes.then(partial(_estimate, light, ci), sites, widths, pooled, fit),
        _outputs(network, chosen.size, dict.fromkeys(bounds, len(BOUNDS))),
    )
    # From positions among the sorted rows in season, back to those in `da`.
    steps = np.arange(da.sizes[record.dim])[record.order][network.rows[chosen]]
    time = time_coordinate(da, record.dim)
    labels = xr.Variable([record.dim], steps if time is None else time.to_index()[steps])
    months = "" if network.months is None else season_text(season(network.months))
    attrs = {"variable": record.name, "months": months, "minima": int(network.sign < 0)}
    coords = network.coords.assign({record.dim: labels, **bounds})
    result = as_result(found, _DESCRIBED, coords, record.attrs, attrs)
    return result if ci is None else result.assign_attrs(ci=ci)
