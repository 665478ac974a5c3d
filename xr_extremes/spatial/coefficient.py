"""The extremal coefficient: 1 if extremes always coincide, 2 if they are independent."""

from collections.abc import Callable
from functools import partial
from typing import Unpack, cast

import numpy as np
import xarray as xr

from xr_extremes.cells import Outputs, matched
from xr_extremes.errors import choose
from xr_extremes.geo.crs import CRSLike
from xr_extremes.inference.checks.results import as_result
from xr_extremes.kernels.spatial.pairs import count_common, madogram, ragged_counts
from xr_extremes.schema import BLOCK, PAIR, kind_of, settings_of
from xr_extremes.spatial.network import SELECTION, Selection, beside, read_network
from xr_extremes.spatial.pairs import site_pairs
from xr_extremes.spatial.table import Share, Table, counts, in_pieces, read_share
from xr_extremes.storage import durations_as_numbers
from xr_extremes.warning import one_warning

# From the first and the second site of each pair, and the table, to the results by pair.
Estimator = Callable[[np.ndarray, np.ndarray, Table], dict[str, np.ndarray]]

# What one thread takes at a time.
_PAIRS = 2**15
_RAGGED_PAIRS = 1024
_SITES = 16
_FEWEST_MAXIMA = 5


def _common(table: Table, bits: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    out = np.empty(first.size, np.int64)
    in_pieces(
        lambda p: count_common(bits, first[p], second[p], out[p]), out.size, _PAIRS, table.parallel
    )
    return out


def _own_thresholds(table: Table, share: Share) -> np.ndarray:
    def run(part: slice) -> np.ndarray:
        ordered = np.array(table.values[:, part].T, order="C")
        ordered.sort()  # NaN goes last, after the n valid values
        n = np.count_nonzero(~np.isnan(ordered), axis=1)
        return np.asarray(ordered[np.arange(n.size), n - 1 - share.of(n)])

    return np.concatenate(in_pieces(run, table.values.shape[1], _SITES, table.parallel))


def _by_site(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """The values as (site, row), and the rows of each site from its largest value down."""
    values = np.array(table.values.T, order="C")
    return values, np.argsort(-values).astype(np.int32)


def _ragged_counts(
    table: Table, valid: np.ndarray, first: np.ndarray, second: np.ndarray, k: np.ndarray
) -> np.ndarray:
    """As (2, pair): the exceedances of both sites, and the joint ones, on the rows both have."""
    values, order = _by_site(table)
    out = np.empty((first.size, 2), np.int64)

    def run(part: slice) -> None:
        ragged_counts(values, order, valid, first[part], second[part], k[part], out[part])

    in_pieces(run, first.size, _RAGGED_PAIRS, table.parallel)
    return out.T


def _from_exceedances(
    share: Share, first: np.ndarray, second: np.ndarray, table: Table
) -> dict[str, np.ndarray]:
    above, valid = table.bits(_own_thresholds(table, share))
    hits, observed = counts(above), counts(valid)
    both = hits[first] + hits[second]
    joint = _common(table, above, first, second)
    # If all sites have the same gaps, the common rows need no counting.
    n = observed[first] if (valid == valid[0]).all() else _common(table, valid, first, second)
    # Where the records differ, the thresholds are those of the rows that both have.
    ragged = np.flatnonzero((n > 0) & ((n != observed[first]) | (n != observed[second])))
    if ragged.size:
        k = np.broadcast_to(share.of(n[ragged]), ragged.size).copy()
        both[ragged], joint[ragged] = _ragged_counts(table, valid, first[ragged], second[ragged], k)
    # A site with nothing above its threshold, such as a constant one, says nothing.
    known = (n > 0) & (hits[first] > 0) & (hits[second] > 0)
    # theta = 2 - chi, where chi is the share of a site's exceedances that are joint.
    return {"theta": np.where(known, 2 - 2 * joint / both, np.nan), "count": joint, "n": n}


def _from_maxima(first: np.ndarray, second: np.ndarray, table: Table) -> dict[str, np.ndarray]:
    values, order = _by_site(table)
    out = np.empty((first.size, 2))

    def run(p: slice) -> None:
        madogram(values, order, first[p], second[p], np.empty((2, values.shape[1])), out[p])

    in_pieces(run, first.size, _PAIRS, table.parallel)
    nu, n = out.T
    varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    known = (n >= _FEWEST_MAXIMA) & varies[first] & varies[second]
    # From the F-madogram nu, as in Cooley, Naveau and Poncet (2006).
    return {"theta": np.where(known, (1 + 2 * nu) / (1 - 2 * nu), np.nan), "n": n}


def _between(estimate: Estimator, table: Table, other: np.ndarray) -> dict[str, np.ndarray]:
    """Two variables side by side in one table, so that each site pairs with itself."""
    sites = np.arange(other.shape[1])
    return estimate(
        sites,
        sites + sites.size,
        Table(np.hstack([table.values, other]), 0, table.rows, table.parallel),
    )


def _maxima_beside(sample: xr.Dataset, other: xr.DataArray | xr.Dataset) -> xr.DataArray:
    """The maxima of `other`, on the blocks of `sample`."""
    if isinstance(other, xr.Dataset) and "value" in other:
        other = durations_as_numbers(other, ["value"])["value"]
    # Any other Dataset passes through, for `beside` to refuse.
    return matched("other", cast("xr.DataArray", other), sample).drop_vars(BLOCK, errors="ignore")


@one_warning
def extremal_coefficient(
    da: xr.DataArray | xr.Dataset,
    other: xr.DataArray | xr.Dataset | None = None,
    fraction: float | None = None,
    *,
    k: int | None = None,
    max_distance: float | None = None,
    method: str | None = None,
    crs: CRSLike | None = None,
    **selection: Unpack[Selection],
) -> xr.Dataset:
    """Estimate how strongly extremes coincide, between sites or between two variables.

    Each pair uses all steps that both have, and each site its own threshold on those.

    Parameters
    ----------
    da : xarray.DataArray or xarray.Dataset
        A record, or a sample of block maxima.
    other : xarray.DataArray or xarray.Dataset, optional
        A second record or sample, to compare with the first at each site.
    fraction : float, default 0.05
        The share of each site's values that counts as extreme.
    k : int, optional
        Their number, in place of `fraction`.
    max_distance : float, optional
        Use only pairs at most this many km apart. At most 50 million pairs are allowed.
    method : {"exceedances", "madogram"}, optional
        The F-madogram is for maxima, and is the default for a sample of them.
    crs : optional
        What the coordinates are in, if the data do not say.
    **selection
        ``dim``, ``step``, ``months`` and ``minima``, as for a sample.

    Returns
    -------
    xarray.Dataset
        ``theta``, from 1 (always together) to 2 (independent), which a madogram can pass by chance;
        the ``n`` common steps; the ``count`` of joint exceedances. These lie along ``pair``, with
        ``distance``, ``dx`` and ``dy`` in km and ``site_1`` and ``site_2`` (labels, or flat
        positions on a grid); with `other`, by site.

    References
    ----------
    Cabral, Ferreira and Friederichs (2020), Environmetrics 31. Cooley, Naveau and Poncet (2006),
    Variograms for spatial max-stable random fields.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=5, years=3).wind_speed
    >>> xe.spatial.extremal_coefficient(wind).theta.sizes
    Frozen({'pair': 10})
    """
    if (
        isinstance(da, xr.Dataset)
        and kind_of(da) != "record"
        and settings_of(da).sampling == "blocks"
    ):
        selection.setdefault("dim", BLOCK)
        selection.setdefault("minima", bool(settings_of(da).minima))
        if other is not None:
            other = _maxima_beside(da, other)
        da = durations_as_numbers(da, ["value"])["value"].drop_vars(BLOCK)
        method = method or "madogram"
    by_maxima = choose("method", method or "exceedances", ["exceedances", "madogram"]) == "madogram"
    if by_maxima and (fraction is not None or k is not None):
        raise ValueError("fraction= and k= do not apply to the madogram, which uses all maxima.")
    estimate: Estimator = (
        _from_maxima if by_maxima else partial(_from_exceedances, read_share(fraction, k))
    )
    network = read_network(da, selection, SELECTION)
    described = {"theta": ("extremal coefficient", "1"), "n": ("number of common steps", "1")}
    described |= {} if by_maxima else {"count": ("number of joint exceedances", "1")}

    def outputs(sizes: dict[str, int]) -> Outputs:
        return {name: (sizes, float if name == "theta" else np.int32) for name in described}

    if other is None:
        first, second, coords = site_pairs(network, max_distance, crs)
        found = network.run(partial(estimate, first, second), outputs({PAIR: first.size}))
        return as_result(found, described, coords, {}, {})
    if max_distance is not None:
        raise ValueError("max_distance= does not apply with other=, which stays at each site.")
    second_record = beside(network, da, other, "other")
    found = network.run(partial(_between, estimate), outputs(network.sites), other=second_record)
    return as_result(found, described, network.coords, network.record.attrs, {})
