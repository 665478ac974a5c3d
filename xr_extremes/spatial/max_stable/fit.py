"""Fit the Brown-Resnick model: from a record, a sample or a fit to a labelled result."""

from collections.abc import Hashable, Sequence
from typing import Unpack

import numpy as np
import xarray as xr

from xr_extremes.cells import Outputs, is_lazy, map_cells
from xr_extremes.geo.crs import CRSLike
from xr_extremes.geo.sites import find_sites
from xr_extremes.inference.checks.results import as_result
from xr_extremes.inference.intervals.request import check_request
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.inference.statuses import STATUS
from xr_extremes.record.calendar_blocks import blocks_per_year
from xr_extremes.schema import BLOCK, BOUND, kind_of, refuse_taken, sample_settings
from xr_extremes.spatial.hosking_wallis import BlockSelection
from xr_extremes.spatial.max_stable.estimate import Estimator
from xr_extremes.spatial.max_stable.links import Anisotropic, Isotropic
from xr_extremes.spatial.max_stable.maxima import maxima_to_rank, with_simulated_years
from xr_extremes.spatial.max_stable.sites import pairs_of, read_reach, refuse_before_reading
from xr_extremes.spatial.places import warn_of_kilometres
from xr_extremes.warning import one_warning

PARAMETER = "parameter"
_PARAMETERS = {
    "range": ("distance at which the semivariogram is 1", "km"),
    "smooth": ("power of the semivariogram", "1"),
    "angle": ("direction of the longest range, anticlockwise from east", "radian"),
    "ratio": ("range along the angle over that across it", "1"),
}
_OTHERS = {
    "loglik": ("pairwise log-likelihood on the unit Frechet scale", "1"),
    "pairs": ("number of pairs", "1"),
    "status": ("outcome of the fit", "1"),
    "left_out": ("estimates with one year left out, each in the units of its parameter", "1"),
}


@one_warning
def fit_max_stable(
    da: xr.DataArray | xr.Dataset,
    anisotropic: bool = False,
    max_distance: float | None = None,
    *,
    ci: float | None = None,
    crs: CRSLike | None = None,
    **selection: Unpack[BlockSelection],
) -> xr.Dataset:
    """Fit a model of how the annual maxima of sites hang together, by their distance.

    This is the Brown-Resnick model with the semivariogram ``(distance / range) ** smooth``, fitted
    by the likelihood of all pairs. Each site enters by the ranks of its own maxima, and equal ones
    share their mean rank. Errors come from leaving out each year in turn and ranking again.

    Parameters
    ----------
    da : xarray.DataArray or xarray.Dataset
        A record, one value a year, the result of `simulate`, a sample of annual maxima, or a fit
        that carries one. The trend of such a fit is taken out. Each label of a dimension without
        positions, such as a member or a sector, gets a model of its own.
    anisotropic : bool, default False
        Whether the range may be longer in one direction.
    max_distance : float, optional
        Use only pairs at most this many km apart. At most 10 million pairs are allowed, among
        which those of masked cells count.
    ci : float, optional
        A confidence level, such as 0.95: the parameters get a ``bound`` dimension. The bounds allow
        for the bias of ranks, from short records, gaps and ties; standard errors are scatter alone.
    crs : optional
        What the coordinates are in, if the data do not say.
    **selection
        For a record, the options of ``block_maxima``, such as ``months``, ``freq`` and ``minima``.

    Returns
    -------
    xarray.Dataset
        ``range`` in km, at which the extremal coefficient is 1.52, and ``smooth``, from 0 to 2. If
        anisotropic, the range holds along ``angle`` (radians anticlockwise from east, 0 to pi) and
        is ``ratio`` times shorter across it. Each has a standard error, such as ``range_se``.
        ``left_out`` has the estimates without each year, and ``loglik`` adds up the ``pairs``.
        Where ``status`` is not 0 there is no model, and a warning says why.

    References
    ----------
    Kabluchko, Schlather and de Haan (2009), Annals of Probability 37. Padoan, Ribatet and Sisson
    (2010), Journal of the American Statistical Association 105.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> wind = xe.synthetic.wind_stations(n=12).wind_speed
    >>> model = xe.spatial.fit_max_stable(wind, ci=0.95)
    >>> model["range"].dims
    ('bound',)
    """
    if not isinstance(da, xr.DataArray | xr.Dataset):
        raise ValueError("This takes xarray data. Wrap the values in a DataArray with positions.")
    if anisotropic not in (True, False):
        raise ValueError(
            f"anisotropic={anisotropic!r} must be True or False. A distance goes in max_distance=."
        )
    link = Anisotropic if anisotropic else Isotropic
    reach = read_reach(max_distance)
    if ci is not None:
        check_request(ci, 0, None)
    da, selection = with_simulated_years(da, selection)
    if kind_of(da) == "record":
        refuse_before_reading(da, selection, reach, crs)
    sample, value, sign = maxima_to_rank(da, selection)
    settings = sample_settings(sample)
    if blocks_per_year(settings.freq, settings.months) > 1:
        raise ValueError(
            f"freq={settings.freq!r} gives several maxima a year, whose seasons would pass for "
            f"dependence between sites. Take annual maxima, with months= for one season."
        )
    sites = find_sites(sample[["value"]], crs=crs, allow_local=True)
    warn_of_kilometres(sample, sites)
    pairs = pairs_of(sites, reach)

    cases = value.size // (value.sizes[BLOCK] * sites.x.size)
    # Further dimensions, or dask, already keep the threads busy.
    parallel = cases == 1 and not is_lazy(value)
    estimator = Estimator(link, pairs, sign, ci, parallel)
    bound = {} if ci is None else {BOUND: len(BOUNDS)}
    outputs: Outputs = {
        **dict.fromkeys(link.names, (bound, float)),
        **{f"{name}_se": ({}, float) for name in link.names},
        "loglik": ({}, float),
        "pairs": ({}, np.int32),
        "status": ({}, np.int8),
        "left_out": ({PARAMETER: len(link.names), BLOCK: value.sizes[BLOCK]}, float),
    }
    coords = _coords(sample, sites.dims)
    refuse_taken([*outputs, PARAMETER, BOUND], coords, value.dims)
    found = map_cells(estimator, {"value": value}, outputs, [*sites.dims, BLOCK], batch=1)

    coords = coords.assign({PARAMETER: list(link.names)} | ({BOUND: BOUNDS} if bound else {}))
    attrs = {"model": "Brown-Resnick", "minima": int(settings.minima)}
    attrs |= {name: one for name, one in (("ci", ci), ("max_distance", reach)) if one is not None}
    result = as_result(found, _described(link.names), coords, {}, attrs)
    result["status"].attrs = dict(STATUS.more_attrs, long_name=_OTHERS["status"][0])
    return result


def _coords(sample: xr.Dataset, site_dims: Sequence[Hashable]) -> xr.Coordinates:
    """The labels of the sample, without those of its sites."""
    return sample["value"].coords.to_dataset().drop_dims(site_dims, errors="ignore").coords


def _described(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    errors = {f"{name}_se": (f"standard error of {name}", _PARAMETERS[name][1]) for name in names}
    return {name: _PARAMETERS[name] for name in names} | errors | _OTHERS
