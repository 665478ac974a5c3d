"""The variogram of joint exceedances."""

from collections.abc import Sequence
from functools import partial
from operator import attrgetter
from typing import Any, TypeAlias, Unpack

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells, per_cell
from xr_extremes.errors import choose
from xr_extremes.geo.crs import CRSLike
from xr_extremes.inference.checks.results import as_result
from xr_extremes.kernels.spatial.pairs import joint_squares
from xr_extremes.schema import PAIR
from xr_extremes.spatial.network import (
    POOLED_THRESHOLD,
    SELECTION,
    Selection,
    check_ci_and_seed,
    read_network,
)
from xr_extremes.spatial.pairs import site_pairs
from xr_extremes.spatial.pairwise.margins import (
    BlockSums,
    added_sums,
    block_sums,
    common_tail,
    margins_differ,
    ranked,
)
from xr_extremes.spatial.pairwise.pair_passes import PairPasses
from xr_extremes.spatial.pairwise.site_tails import Tails
from xr_extremes.spatial.pairwise.tail_floors import Survey, levels_to_exceed, own_floors
from xr_extremes.spatial.streaming.passes import Later, Passes
from xr_extremes.spatial.streaming.table import Share, in_pieces, read_share
from xr_extremes.spatial.streaming.threshold import pooled_threshold
from xr_extremes.units import Units, array_in, is_labelled, numbers_in
from xr_extremes.warning import SpatialWarning, one_warning, warn

# A number of equal classes of distance, or their edges in km.
Bins: TypeAlias = int | Sequence[float] | np.ndarray

_DEFAULT_BINS = 10
_PAIRS_AT_ONCE = 4096
_USUAL_SHARE = read_share(None, None)


def _squares(tails: Tails, first: np.ndarray, second: np.ndarray, parallel: bool) -> Arrays:
    out = np.empty((first.size, 2))

    def run(part: slice) -> None:
        joint_squares(tails.kept, tails.starts, tails.values, first[part], second[part], out[part])

    in_pieces(run, first.size, _PAIRS_AT_ONCE, parallel)
    return {"squares": out[:, 0], "count": out[:, 1]}


def _ranked_squares(
    seed: int, tails: Tails, first: np.ndarray, second: np.ndarray, parallel: bool,
    tail: tuple[float, float],
) -> Arrays:  # fmt: skip
    rate, scale = tail
    found = _squares(ranked(tails, rate, seed, parallel), first, second, parallel)
    # The mean excess of all sites together keeps the units.
    return found | {"squares": scale**2 * found["squares"]}


def _rank_levels(
    rows: int, parallel: bool, survey: Survey, tail: tuple[float, float]
) -> np.ndarray:
    return levels_to_exceed(survey, own_floors(survey, Share(tail[0], None), rows, parallel))


def _by_ranks(pairs: PairPasses, level: Later, seed: int) -> Later:
    passes = pairs.passes
    tail = passes.gather(common_tail, passes.by_box(block_sums, added_sums, level))
    levels = passes.then(partial(_rank_levels, pairs.rows, pairs.parallel), pairs.survey(), tail)
    return pairs.on_tails(partial(_ranked_squares, seed), _USUAL_SHARE, levels, tail)


def _checked(boxes: list[BlockSums], level: float) -> float:
    """The same `level`, with a warning if sites differ above it."""
    if margins_differ(boxes):
        warn(
            SpatialWarning,
            "With threshold= the values are used as they are, but some sites exceed it more often "
            "or further than others. The variogram mixes that with their dependence, and can show "
            "a false direction. Give margins='ranks' for the dependence alone, or margins='values' "
            "to keep this.",
        )
    return level


def _by_values(pairs: PairPasses, level: Later) -> Later:
    levels = pairs.passes.then(partial(np.full, (1, pairs.passes.network.site_count)), level)
    return pairs.summed_on_tails(_squares, _USUAL_SHARE, levels)


def _estimate(sign: float, sums: Arrays, level: float) -> dict[str, Any]:
    count = sums["count"]
    return {"gamma": sums["squares"] / (2 * count), "count": count, "threshold": sign * level}


def _signed(sign: float, given: np.ndarray) -> float:
    return sign * float(given)


@one_warning
def variogram(
    da: xr.DataArray,
    threshold: float | xr.DataArray | None = None,
    *,
    max_distance: float | None = None,
    bins: Bins | None = None,
    angles: int | None = None,
    crs: CRSLike | None = None,
    margins: str | None = None,
    seed: int = 0,
    **selection: Unpack[Selection],
) -> xr.Dataset:
    """Compute half the mean squared difference of each pair, over the times that both exceed.

    Sites that differ in level, scale or shape look less dependent than they are. So by default each
    is first given the same tail, by the ranks of its values.

    Parameters
    ----------
    da : xarray.DataArray
        Pseudo-observations, or a record.
    threshold : float, optional
        One level for all pairs. By default that of the pseudo-observations, or else the pooled
        level that 5% of the values exceed.
    max_distance, crs, **selection
        As in `extremal_coefficient`.
    bins, angles : optional
        Pass the result through `bin_variogram`.
    margins : {"ranks", "values"}, optional
        ``"ranks"`` gives every site an exponential tail, with the rate and the mean excess that all
        sites together have above the threshold. ``"values"`` is the published form, and is the
        default if `threshold` is given, with a warning if the sites differ.
    seed : int, default 0
        For the random order in which equal values are ranked.

    Returns
    -------
    xarray.Dataset
        ``gamma`` and the ``count`` of joint exceedances, along ``pair`` as from
        `extremal_coefficient`.

    References
    ----------
    Cabral, Ferreira and Friederichs (2020), Environmetrics e2605.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=5, years=3).wind_speed
    >>> xe.spatial.variogram(wind).gamma.units
    '(m s-1)^2'
    """
    network = read_network(da, selection, SELECTION)
    check_ci_and_seed(seed=seed)
    if margins is not None:
        margins = choose("margins", margins, ["ranks", "values"])
    elif threshold is None:
        margins = "ranks"
    if threshold is None and POOLED_THRESHOLD in da.coords:
        threshold = da[POOLED_THRESHOLD]
    first, second, coords = site_pairs(network, max_distance, crs, needs_positions=True)
    if threshold is None:
        passes = Passes(network)
        level = passes.then(attrgetter("level"), pooled_threshold(passes, _USUAL_SHARE))
    else:
        given = per_cell("threshold", threshold, xr.Dataset(), Units.of(network.record.attrs))
        passes = Passes(network, lazy=is_lazy(given))
        level = passes.then(partial(_signed, network.sign), passes.given(given))
    if margins is None:
        level = passes.gather(_checked, passes.by_box(block_sums, added_sums, level), level)
    paired = PairPasses(passes, first, second)
    sums = _by_ranks(paired, level, seed) if margins == "ranks" else _by_values(paired, level)
    pairs = {PAIR: first.size}
    units = network.record.attrs.get("units")
    outputs: Outputs = {
        "gamma": (pairs, float),
        "count": (pairs, np.int32),
        "threshold": ({}, float),
    }
    found = passes.outputs(passes.then(partial(_estimate, network.sign), sums, level), outputs)
    described = {
        "gamma": ("variogram", f"({units})^2" if units else "1"),
        "count": ("number of joint exceedances", "1"),
        "threshold": ("threshold", units or "1"),
    }
    result = as_result(found, described, coords, {}, {})
    if bins is None and angles is None:
        return result
    return bin_variogram(result, _DEFAULT_BINS if bins is None else bins, angles)


def lags_of(variogram: xr.Dataset) -> dict[str, xr.Variable]:
    """The variables that make a variogram."""
    if not isinstance(variogram, xr.Dataset) or not {"gamma", "dx", "dy"} <= set(
        variogram.variables
    ):
        raise ValueError("This needs a Dataset with `gamma`, `dx` and `dy`, as `variogram` gives.")
    lags = {name: array_in(name, variogram[name], "km") for name in ("dx", "dy")}
    found = {"gamma": variogram["gamma"], **lags}
    return {name: one.variable.to_base_variable() for name, one in found.items()}


def _binned(edges: np.ndarray, angles: int, arrays: Arrays) -> Arrays:
    gamma, dx, dy, count = (arrays[name][0] for name in ("gamma", "dx", "dy", "count"))
    distance, angle = np.hypot(dx, dy), np.arctan2(dy, dx)
    # A lag and its opposite are the same pair, so directions span half a circle.
    sector = np.rint(np.nan_to_num(angle) / np.pi * angles).astype(int) % angles
    used = np.isfinite(gamma) & (distance >= edges[0]) & (distance <= edges[-1])
    # One number for each class of direction and distance, so that `bincount` can add them up.
    cell = (sector * (edges.size - 1) + np.digitize(distance, edges[1:-1]))[used]

    def total(weights: np.ndarray) -> np.ndarray:
        return np.bincount(cell, weights[used], angles * (edges.size - 1)).reshape(angles, -1)

    joint = total(count)
    centre = np.pi * np.arange(angles)[:, None] / angles
    mean = total(distance * count) / joint
    found = {
        "gamma": total(gamma * count) / joint,
        "count": joint,
        "pairs": total(np.ones(gamma.size)),
    }
    return found | {"mean_distance": mean, "dx": mean * np.cos(centre), "dy": mean * np.sin(centre)}


def _edges(bins: Bins, dx: xr.Variable, dy: xr.Variable) -> np.ndarray:
    """The edges of the classes of distance, in km."""
    edges = np.asarray(numbers_in("bins", bins, "km"))
    if edges.ndim == 0 and is_labelled(bins):
        raise ValueError("bins= with units must list the edges of the classes, not one width.")
    if edges.ndim == 0 and edges.dtype.kind in "iu" and edges > 0:
        edges = np.linspace(0, np.nanmax(np.hypot(dx.values, dy.values)), int(edges) + 1)
    if (
        edges.ndim != 1
        or edges.size < 2
        or edges.dtype.kind not in "iuf"
        or (np.diff(edges) <= 0).any()
    ):
        raise ValueError(f"bins={bins!r} must be a number of classes, or rising edges in km.")
    return edges


def bin_variogram(
    variogram: xr.Dataset, bins: Bins = _DEFAULT_BINS, angles: int | None = None
) -> xr.Dataset:
    """Average a variogram in classes of distance and direction, weighted by joint exceedances.

    Parameters
    ----------
    variogram : xarray.Dataset
        The result of `variogram`.
    bins : int or sequence of float, default 10
        A number of equal classes, or their edges in km.
    angles : int, optional
        A number of classes of direction over half a circle, the first centred on east.

    Returns
    -------
    xarray.Dataset
        ``gamma``, ``count``, ``pairs`` and ``mean_distance`` along ``distance``. With `angles`,
        also along ``angle`` (radians anticlockwise from east), with ``dx`` and ``dy``.

    References
    ----------
    Cabral, Ferreira and Friederichs (2020), Environmetrics e2605.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> pairs = xe.spatial.variogram(xe.synthetic.wind_stations(n=8, years=3).wind_speed)
    >>> xe.spatial.bin_variogram(pairs, 5, angles=4).gamma.dims
    ('angle', 'distance')
    """
    inputs = lags_of(variogram) | {"count": variogram["count"].variable}
    edges = _edges(bins, inputs["dx"], inputs["dy"])
    if angles is not None and (not isinstance(angles, int) or angles < 1):
        raise ValueError(f"angles={angles!r} must be a number of classes, such as 4.")
    sizes = {"angle": angles or 1, "distance": edges.size - 1}
    described = {
        "gamma": ("variogram", variogram["gamma"].attrs.get("units", "1")),
        "count": ("number of joint exceedances", "1"),
        "pairs": ("number of pairs", "1"),
        "mean_distance": ("mean distance", "km"),
        "dx": ("eastward lag", "km"),
        "dy": ("northward lag", "km"),
    }
    outputs: Outputs = {
        name: (sizes, int if name in ("count", "pairs") else float) for name in described
    }
    found = map_cells(partial(_binned, edges, sizes["angle"]), inputs, outputs, [PAIR], 1)
    coords = {
        "distance": xr.Variable("distance", (edges[1:] + edges[:-1]) / 2, {"units": "km"}),
        "angle": xr.Variable(
            "angle", np.pi * np.arange(sizes["angle"]) / sizes["angle"], {"units": "radian"}
        ),
    }
    result = as_result(found, described, xr.Coordinates(coords), {}, {})
    return result if angles else result.isel(angle=0, drop=True).drop_vars(["dx", "dy"])
