"""The extremal coefficient: 1 if extremes always coincide, 2 if they are independent."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack, cast

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy, matched
from xr_extremes.errors import choose
from xr_extremes.geo.crs import CRSLike
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.schema import BLOCK, BOUND, PAIR, kind_of, settings_of
from xr_extremes.spatial.network import (
    SELECTION,
    Selection,
    beside,
    check_ci_and_seed,
    read_network,
)
from xr_extremes.spatial.pairs import site_pairs
from xr_extremes.spatial.pairwise.coefficient_estimates import from_exceedances, from_maxima
from xr_extremes.spatial.pairwise.pair_passes import PairPasses
from xr_extremes.spatial.pairwise.tail_floors import Survey, levels_to_exceed, pair_floors
from xr_extremes.spatial.streaming.passes import Later, Passes
from xr_extremes.spatial.streaming.table import Share, read_share
from xr_extremes.spatial.ties import corrects_ties
from xr_extremes.storage import durations_as_numbers
from xr_extremes.warning import SpatialWarning, one_warning, warn

FRACTION = "fraction"
_FEWEST_EXCEEDANCES = 4


def _shares(fraction: float | Sequence[float] | np.ndarray | None, k: int | None) -> list[Share]:
    """Check `fraction`, which may be a list, and `k`."""
    given = np.asarray(fraction)
    # Anything but a flat list with something in it is left whole, to be refused.
    each = given.tolist() if given.ndim == 1 and given.size else [cast("float | None", fraction)]
    return [read_share(one, k) for one in each]


def _warn_if_few(share: Share, rows: int) -> None:
    """The default fraction is for a full record, and a table of annual maxima is far shorter."""
    if (count := int(share.of(rows))) < _FEWEST_EXCEEDANCES:
        warn(
            SpatialWarning,
            f"Only {count} of the {rows} values of a site count as extreme, so the coefficient is "
            f"very coarse. For annual maxima, pass `da.extremes.block_maxima()`, which uses them "
            f"all. Otherwise give a larger fraction=.",
        )


def _levels(
    share: Share, rows: int, first: np.ndarray, second: np.ndarray, parallel: bool, survey: Survey
) -> np.ndarray:
    return levels_to_exceed(survey, pair_floors(survey, share, rows, first, second, parallel))


def _by_exceedances(
    shares: list[Share], correct: bool, ci: float | None, pairs: PairPasses
) -> Later:
    widest = max(shares, key=lambda share: share.fraction)
    plan = partial(_levels, widest, pairs.rows, pairs.first, pairs.second, pairs.parallel)
    levels = pairs.passes.then(plan, pairs.survey())
    return pairs.on_tails(partial(from_exceedances, shares, correct, ci), widest, levels)


def _by_madogram(correct: bool, seed: int, pairs: PairPasses) -> Later:
    return pairs.on_series(partial(from_maxima, correct, seed))


def _made_once(maxima: xr.DataArray) -> xr.DataArray:
    """Lazy maxima, marked so that passes leave their sampling to the scheduler, and share it."""
    if not isinstance(maxima, xr.DataArray) or not is_lazy(maxima):
        return maxima
    from xr_extremes.spatial.streaming.rereading import RESULT  # dask is optional

    return maxima.copy(data=maxima.data.map_blocks(np.asarray, token=RESULT))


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
    fraction: float | Sequence[float] | np.ndarray | None = None,
    *,
    k: int | None = None,
    max_distance: float | None = None,
    method: str | None = None,
    crs: CRSLike | None = None,
    ci: float | None = None,
    ties: str = "correct",
    seed: int = 0,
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
    fraction : float or sequence of float, default 0.05
        The share of each site's values that counts as extreme. Several give a ``fraction``
        dimension, which shows whether the dependence fades further out.
    k : int, optional
        Their number, in place of `fraction`.
    max_distance : float, optional
        Use only pairs at most this many km apart. At most 50 million pairs are allowed.
    method : {"exceedances", "madogram"}, optional
        The F-madogram is for maxima, and is the default for a sample of them.
    crs : optional
        What the coordinates are in, if the data do not say.
    ci : float, optional
        A confidence level, such as 0.95: ``theta`` gets a ``bound`` dimension. The interval allows
        for storms. Not for the madogram.
    ties : {"correct", "ignore"}, default "correct"
        Rounding makes values equal. The correction ranks equal maxima in a random order and takes
        the noise of that out, or allows for the unequal numbers of exceedances that ties leave.
    seed : int, default 0
        For that random order.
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
    Cabral, Ferreira and Friederichs (2020), Environmetrics e2605. Cooley, Naveau and Poncet (2006),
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
            other = _made_once(_maxima_beside(da, other))
        da = durations_as_numbers(da, ["value"])["value"].drop_vars(BLOCK)
        da = _made_once(da)
        method = method or "madogram"
    by_maxima = choose("method", method or "exceedances", ["exceedances", "madogram"]) == "madogram"
    if by_maxima and (fraction is not None or k is not None or ci is not None):
        raise ValueError(
            "fraction=, k= and ci= do not apply to the madogram, which uses all maxima."
        )
    check_ci_and_seed(ci, seed)
    shares, correct = _shares(fraction, k), corrects_ties(ties)
    estimate = (
        partial(_by_madogram, correct, seed)
        if by_maxima
        else partial(_by_exceedances, shares, correct, ci)
    )
    network = read_network(da, selection, SELECTION)
    if network.record.axis.cadence.months and not by_maxima and fraction is None and k is None:
        _warn_if_few(shares[0], network.rows.size)
    described = {"theta": ("extremal coefficient", "1"), "n": ("number of common steps", "1")}
    described |= {} if by_maxima else {"count": ("number of joint exceedances", "1")}
    labels = {}
    if np.ndim(np.asarray(fraction)):
        meaning = {"long_name": "share of values above the threshold", "units": "1"}
        labels[FRACTION] = xr.Variable(FRACTION, [share.fraction for share in shares], meaning)
    added = {"n": {}, "count": {name: label.size for name, label in labels.items()}}
    if ci is not None:
        labels[BOUND] = xr.Variable(BOUND, BOUNDS)
    added["theta"] = {name: label.size for name, label in labels.items()}
    attrs = {} if ci is None else {"ci": ci}

    def run(pairs: PairPasses, sizes: dict[str, int]) -> dict[str, xr.Variable]:
        outputs = {n: (added[n] | sizes, float if n == "theta" else np.int32) for n in described}
        return pairs.passes.outputs(estimate(pairs), outputs)

    if other is None:
        first, second, coords = site_pairs(network, max_distance, crs)
        found = run(PairPasses(Passes(network), first, second), {PAIR: first.size})
        return as_result(found, described, coords.assign(labels), {}, attrs)
    if max_distance is not None:
        raise ValueError("max_distance= does not apply with other=, which stays at each site.")
    # The sites of the second record are numbered on, so that each site pairs with itself.
    passes, sites = (
        Passes(network, beside(network, da, other, "other")),
        np.arange(network.site_count),
    )
    found = run(PairPasses(passes, sites, sites + sites.size), network.sites)
    return as_result(found, described, network.coords.assign(labels), network.record.attrs, attrs)
