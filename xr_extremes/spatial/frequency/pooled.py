"""The exceedances of all sites as one sample, and their generalised Pareto fit."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr

from xr_extremes.cells import Outputs
from xr_extremes.inference.kept_warnings import keeps_warnings
from xr_extremes.kernels.fitting import gpd
from xr_extremes.kernels.fitting.profile import CONSTRAINT
from xr_extremes.record.observed import Observation, by_years
from xr_extremes.sampling.engine.sampler import padded
from xr_extremes.sampling.engine.tiles import rounded_down
from xr_extremes.sampling.sample import as_sample, base_settings
from xr_extremes.schema import BLOCK, EVENT, cell_coords
from xr_extremes.spatial.network import STORM_SELECTION, Network, StormSelection, read_network
from xr_extremes.spatial.streaming.passes import Passes
from xr_extremes.spatial.streaming.table import read_share
from xr_extremes.spatial.streaming.threshold import EXACT_EXCESSES, Pooled, pooled_threshold
from xr_extremes.spatial.streaming.tiles import Tile
from xr_extremes.warning import one_warning

_FEWEST_EXCESSES = 5
_MOST_NEWTON_STEPS = 100
# Keeps the largest excess just inside the support of a starting fit with a negative shape.
_SUPPORT_MARGIN = 1.0001


def _slopes(theta: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The Hessian and, below it, the gradient in (ln scale, shape); NaN outside the support."""
    excesses, weights = points
    # To the kernel each excess is a sample of its own, which lets it have a weight.
    value, slopes = np.zeros(weights.size), np.zeros((weights.size, 4, 3))
    extra = np.zeros((weights.size, CONSTRAINT + 1))
    gpd.likelihood.information(
        excesses[:, None].copy(), extra, np.tile(theta, (weights.size, 1)), value, slopes
    )
    total = np.einsum("p,pij->ij", weights, slopes)
    total[2, 1] = total[1, 2]  # the Hessian is symmetric
    return total[1:, 1:] if np.isfinite(value).all() else np.full((3, 2), np.nan)


def _start(blocks: list[np.ndarray]) -> np.ndarray:
    """(0, ln scale, shape) from a thinned sample; the likelihood kernel expects a location too."""
    excesses, weights = np.concatenate(blocks, axis=1)
    order = np.argsort(excesses)
    ranks = weights[order].cumsum()
    every = ranks[-1] // (EXACT_EXCESSES + 1) + 1
    thinned = excesses[order[ranks.searchsorted(np.arange(every / 2, ranks[-1], every))]]
    _, scale, shape, *_ = gpd.mle(thinned, np.nan, 1.0, _FEWEST_EXCESSES)
    if every > 1:
        scale = max(scale, -_SUPPORT_MARGIN * shape * excesses.max())
    return np.array([0.0, np.log(scale), shape])


def _jackknife_errors(by_block: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The errors of (ln scale, shape), from `_slopes`. One Newton step stands for each refit."""
    if len(by_block) <= 2:
        return np.full(2, np.nan)
    rest = total - by_block
    moves = (np.linalg.pinv(rest[:, :2]) @ rest[:, 2, :, None])[..., 0]
    return np.asarray(np.sqrt((len(by_block) - 1) * moves.var(axis=0)))


def pooled_gpd(blocks: list[np.ndarray]) -> dict[str, float]:
    """Maximum likelihood on `Pooled.excesses`, with errors from deleting each block of time.

    Sums by block serve Newton's method from a subsample's fit, and then each deletion as one step.
    """
    failed = dict.fromkeys(["sigma", "xi", "sigma_se", "xi_se"], np.nan)
    if not blocks:
        return failed
    theta = _start(blocks)
    if not np.isfinite(theta[1]):
        return failed
    step = np.zeros(2)
    for _ in range(_MOST_NEWTON_STEPS):
        by_block = np.array([_slopes(theta, points) for points in blocks])
        total = by_block.sum(axis=0)
        hessian, gradient = total[:2], total[2]
        if not np.isfinite(total).all() or np.linalg.det(hessian) <= 0:
            # The last step went too far: take half of it back.
            step /= 2
            theta[1:] -= step
            continue
        step = -np.linalg.solve(hessian, gradient)
        theta[1:] += step
        # Squared, the step is a hundredth of a standard error of this many values at most.
        if -step @ gradient < 1e-2 * np.sqrt(hessian[0, 0]) / 2:
            errors = _jackknife_errors(by_block, total)
            scale = np.exp(theta[1])
            return {
                "sigma": scale,
                "xi": theta[2],
                "sigma_se": scale * errors[0],
                "xi_se": errors[1],
            }
    return failed


class _Found(NamedTuple):
    """The exceedances of a tile, at their places in the flattened table, and its valid values."""

    place: np.ndarray
    value: np.ndarray
    year_index: np.ndarray
    valid: np.ndarray


def _gather(sites: int, tile: Tile, pooled: Pooled, year: np.ndarray) -> list[_Found]:
    row, column = np.nonzero(tile.values > rounded_down(np.array(pooled.level), tile.values.dtype))
    years, index = np.unique(year[tile.start : tile.stop], return_inverse=True)
    valid = np.bincount(index, tile.sites.size - np.isnan(tile.values).sum(axis=1))
    place = (tile.start + row) * sites + tile.sites[column]
    return [_Found(place, tile.values[row, column], years, valid)]


def _chained(parts: list[list[_Found]]) -> list[_Found]:
    return [one for part in parts for one in part]


def _years(network: Network, observation: Observation, rows: np.ndarray) -> np.ndarray:
    return observation.blocks.block_of(network.rows[rows])


def _sample(
    network: Network, observation: Observation, most: int, parts: list[_Found], pooled: Pooled,
    rows: np.ndarray, year: np.ndarray,
) -> dict[str, Any]:  # fmt: skip
    found = _Found(*map(np.concatenate, zip(*parts, strict=True)))
    blocks, order = observation.blocks, np.argsort(found.place, kind="stable")
    step = network.rows[rows[found.place[order] // network.site_count]]
    # By the share of valid rows, as rows may be storms.
    size = blocks.expected.size
    valid = np.bincount(found.year_index, found.valid, size) / network.site_count
    coverage = (
        np.minimum(observation.best_coverage(), 1) * valid / np.bincount(year, None, size).clip(1)
    )
    # Site-years, so that the rate is that of one site.
    years = coverage.sum() * network.site_count
    return {
        "value": padded(network.sign * found.value[order].astype(float), most),
        "time": padded(network.record.axis.stamps(step), most),
        "year_index": padded(blocks.block_of(step), most),
        "threshold": network.sign * pooled.level,
        "rate": step.size / years,
        "years": years,
        "coverage": coverage,
    }


@one_warning
@keeps_warnings
def pooled_sample(
    da: xr.DataArray,
    fraction: float | None = None,
    *,
    k: int | None = None,
    **selection: Unpack[StormSelection],
) -> xr.Dataset:
    """Gather the exceedances of all sites over their pooled threshold, for a threshold scan.

    Parameters
    ----------
    da, fraction, k, **selection
        As in `scedasis`, without directions.

    Returns
    -------
    xarray.Dataset
        A sample of peaks whose ``years`` are site-years. Intervals from it take the sites as
        independent, and are too narrow.

    References
    ----------
    Einmahl, Ferreira, de Haan, Neves and Zhou (2022), Spatial dependence and space-time trend in
    extreme events, Annals of Statistics.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=5, years=10).wind_speed
    >>> sample = xe.spatial.pooled_sample(wind, 0.2, separation="48h")
    >>> sample.extremes.threshold_scan().xi.dims
    ('candidate',)
    """
    share = read_share(fraction, k)
    network = read_network(da, selection, STORM_SELECTION)
    record = network.record
    observation = by_years(record, network.months)
    blocks = observation.blocks
    events = {EVENT: max(int(share.of(network.rows.size * network.site_count)), 1)}
    outputs: Outputs = {name: ({}, "f8") for name in ("threshold", "rate", "years")} | {
        "value": (events, "f8"),
        "time": (events, record.axis.stamp_dtype),
        "year_index": (events, "i4"),
        "coverage": ({BLOCK: blocks.expected.size}, "f4"),
    }
    passes, light = Passes(network), network.light
    threshold = pooled_threshold(passes, share)
    year = passes.then(partial(_years, light, observation), passes.rows)
    parts = passes.over_tiles(partial(_gather, network.site_count), _chained, threshold, year)
    sample = partial(_sample, light, observation, events[EVENT])
    found = passes.outputs(passes.then(sample, parts, threshold, passes.rows, year), outputs)
    settings = base_settings(
        "peaks", record, observation, network.sign < 0, selection.get("separation")
    )
    pooled = replace(record, coords=cell_coords(record.lanes, *network.sites))
    return as_sample(replace(settings, threshold_rule="pooled"), found, pooled, blocks)
