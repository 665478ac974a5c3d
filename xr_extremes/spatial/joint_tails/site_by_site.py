"""Run a slow function of two whole series at each site, however the records are chunked."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells
from xr_extremes.record.values import without_missing
from xr_extremes.spatial.network import Network
from xr_extremes.spatial.pairwise.pair_passes import collect_series, group_bytes
from xr_extremes.spatial.pairwise.site_series import Series, whole_series
from xr_extremes.spatial.streaming.passes import Later, Passes

# From "a" and "b" as (site, row), in season and with their sign, and from numbers by site, to
# arrays (site, ...).
OfSites = Callable[[Arrays], Arrays]

_SITES_AT_ONCE = 16
_TASKS_A_GROUP = 64
_FEWEST_GROUPS = 4
# Two records in double precision.
_BYTES_A_ROW = 16


def _in_season(function: OfSites, rows: np.ndarray, sign: float, arrays: Arrays) -> Arrays:
    return function(arrays | {name: sign * arrays[name][:, rows].astype(float) for name in "ab"})


def _joined(parts: list[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _share(
    function: OfSites, names: list[str], series: Series, part: np.ndarray, *by_site: np.ndarray
) -> Arrays:
    """`function` of some of a group's sites."""
    a, b = np.split(series.values, 2)
    found = []
    for own in np.split(part, range(_SITES_AT_ONCE, part.size, _SITES_AT_ONCE)):
        given = {n: one.ravel()[series.sites[own]] for n, one in zip(names, by_site, strict=True)}
        found.append(function(given | {"a": a[own].astype(float), "b": b[own].astype(float)}))
    return _joined(found)


def _sites_last(parts: list[Arrays]) -> Arrays:
    return {name: np.moveaxis(one, 0, -1) for name, one in _joined(parts).items()}


def _by_groups(
    function: OfSites, passes: Passes, by_site: Mapping[str, xr.Variable], outputs: Outputs
) -> dict[str, xr.Variable]:
    """Collect one group of sites after another. To rechunk would hold all of them at once."""
    network, count = passes.network, passes.network.site_count
    given = [passes.given(one.set_dims(network.sites)) for one in by_site.values()]
    width = max(
        min(group_bytes() // (_BYTES_A_ROW * network.rows.size), count // _FEWEST_GROUPS), 1
    )
    found: list[Later] = []
    for sites in np.split(np.arange(count), range(width, count, width)):
        parts = collect_series(passes, np.append(sites, sites + count), found[-1:])
        series = passes.then(whole_series, parts)
        shares = np.array_split(np.arange(sites.size), min(_TASKS_A_GROUP, sites.size))
        jobs = [(series, passes.given(share), *given) for share in shares]
        found.append(
            passes.gather(_joined, passes.each(partial(_share, function, [*by_site]), jobs))
        )
    spread = {n: (dict(sizes) | network.sites, dtype) for n, (sizes, dtype) in outputs.items()}
    results = passes.outputs(passes.gather(_sites_last, found), spread)
    return {name: one.transpose(*network.sites, ...) for name, one in results.items()}


def site_by_site(
    function: OfSites, network: Network, other: xr.Variable, by_site: Mapping[str, xr.Variable],
    outputs: Outputs,
) -> dict[str, xr.Variable]:  # fmt: skip
    """Apply `function` to a record, to the `other` from `beside`, and to numbers `by_site`."""
    record = network.record
    chunks = [data.chunksizes[record.dim] for data in (record.values, other) if is_lazy(data)]
    if any(len(along_time) > 1 for along_time in chunks):
        return _by_groups(function, Passes(network, other), by_site, outputs)
    inputs = {"a": without_missing(record.values, record.missing), "b": other, **by_site}
    run = partial(_in_season, function, network.rows, network.sign)
    return map_cells(run, inputs, outputs, [record.dim], _SITES_AT_ONCE)
