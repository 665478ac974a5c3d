"""The exceedances of all sites as one sample, and their generalised Pareto fit."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xr_extremes.cells import Outputs
from xr_extremes.kernels.fitting import gpd
from xr_extremes.kernels.fitting.profile import CONSTRAINT
from xr_extremes.kernels.threads import run_all
from xr_extremes.record.observed import Observation, by_years
from xr_extremes.sampling.engine.sampler import padded
from xr_extremes.sampling.sample import as_sample, base_settings
from xr_extremes.schema import BLOCK, EVENT, cell_coords
from xr_extremes.spatial.network import STORM_SELECTION, Network, StormSelection, read_network
from xr_extremes.spatial.table import Share, Table, read_share
from xr_extremes.warning import one_warning

# About so many excesses give the starting values.
_START_SIZE = 50_000
_FEWEST_EXCESSES = 5
_MOST_NEWTON_STEPS = 100
# Keeps the largest excess just inside the support of a starting fit with a negative shape.
_SUPPORT_MARGIN = 1.0001


def _slopes(theta: np.ndarray, excesses: np.ndarray) -> np.ndarray:
    """The Hessian and, below it, the gradient in (ln scale, shape); NaN outside the support."""
    value = np.zeros(1)
    slopes = np.zeros((1, 4, 3))
    gpd.likelihood.information(
        excesses[None], np.zeros((1, CONSTRAINT + 1)), theta[None], value, slopes
    )
    slopes[0, 2, 1] = slopes[0, 1, 2]  # the Hessian is symmetric
    return slopes[0, 1:, 1:] if np.isfinite(value[0]) else np.full((3, 2), np.nan)


def _start(blocks: list[np.ndarray]) -> np.ndarray:
    """(0, ln scale, shape) from a thinned sample; the likelihood kernel expects a location too."""
    every = sum(map(len, blocks)) // _START_SIZE + 1
    thinned = np.sort(np.concatenate([block[::every] for block in blocks]))
    _, scale, shape, *_ = gpd.mle(thinned, np.nan, 1.0, _FEWEST_EXCESSES)
    if every > 1:
        largest = max(block[-1] for block in blocks)
        scale = max(scale, -_SUPPORT_MARGIN * shape * largest)
    return np.array([0.0, np.log(scale), shape])


def _jackknife_errors(by_block: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The errors of (ln scale, shape), from `_slopes`. One Newton step stands for each refit."""
    if len(by_block) <= 2:
        return np.full(2, np.nan)
    rest = total - by_block
    moves = (np.linalg.pinv(rest[:, :2]) @ rest[:, 2, :, None])[..., 0]
    return np.asarray(np.sqrt((len(by_block) - 1) * moves.var(axis=0)))


def pooled_gpd(threshold: float, blocks: list[np.ndarray], parallel: bool) -> dict[str, float]:
    """Maximum likelihood on all excesses, with errors from deleting one block of time at a time.

    Sums by block serve Newton's method from a subsample's fit, and then each deletion as one step.
    """

    def excesses(values: np.ndarray) -> np.ndarray:
        found = np.subtract(values[values > threshold], threshold, dtype=float)
        if found.size:  # the likelihood looks for the largest value at the end
            found[[found.argmax(), -1]] = found[[-1, found.argmax()]]
        return found

    blocks = [block for block in run_all(excesses, blocks, parallel=parallel) if block.size]
    failed = dict.fromkeys(["sigma", "xi", "sigma_se", "xi_se"], np.nan)
    if not blocks:
        return failed
    theta = _start(blocks)
    if not np.isfinite(theta[1]):
        return failed
    step = np.zeros(2)
    for _ in range(_MOST_NEWTON_STEPS):
        by_block = np.array(run_all(partial(_slopes, theta), blocks, parallel=parallel))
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


def _sample(
    network: Network, observation: Observation, share: Share, most: int, table: Table
) -> dict[str, Any]:
    blocks, threshold = observation.blocks, table.pooled(share)[0]
    row, site = np.nonzero(table.values > threshold)
    step = network.rows[table.rows[row]]
    # By the share of valid rows, as rows may be storms.
    year = blocks.block_of(network.rows[table.rows])
    size = blocks.expected.size
    valid = np.bincount(year, (~np.isnan(table.values)).mean(axis=1), size)
    coverage = (
        np.minimum(observation.best_coverage(), 1) * valid / np.bincount(year, None, size).clip(1)
    )
    # Site-years, so that the rate is that of one site.
    years = coverage.sum() * table.values.shape[1]
    return {
        "value": padded(network.sign * table.values[row, site].astype(float), most),
        "time": padded(network.record.axis.stamps(step), most),
        "year_index": padded(blocks.block_of(step), most),
        "threshold": network.sign * threshold,
        "rate": row.size / years,
        "years": years,
        "coverage": coverage,
    }


@one_warning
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
    found = network.run(partial(_sample, network.light, observation, share, events[EVENT]), outputs)
    settings = base_settings(
        "peaks", record, observation, network.sign < 0, selection.get("separation")
    )
    pooled = replace(record, coords=cell_coords(record.lanes, *network.sites))
    return as_sample(replace(settings, threshold_rule="pooled"), found, pooled, blocks)
