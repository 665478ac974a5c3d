"""Simulated maps of one year's extremes."""

from collections.abc import Hashable
from dataclasses import asdict
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.geo.crs import CRSLike
from xr_extremes.geo.distances import Positions
from xr_extremes.inference.climates import At
from xr_extremes.inference.interpolation.places import MAPPING, mapping_variable
from xr_extremes.inference.intervals.request import check_request
from xr_extremes.relay import Relayed
from xr_extremes.schema import refuse_taken
from xr_extremes.spatial.brown_resnick import BrownResnick
from xr_extremes.spatial.increments import checked_misfit, flat_points
from xr_extremes.spatial.places import Like, Places, read_places
from xr_extremes.spatial.read_model import read_model, warn_of_other_tail
from xr_extremes.spatial.simulation_margins import REALISATION, Margins, read_margins
from xr_extremes.spatial.simulation_plan import Plan
from xr_extremes.warning import SpatialWarning, warn

# In memory, 4 GB; and for a lazy result, 32 MB a chunk.
_MOST_VALUES, _VALUES_A_CHUNK = 5 * 10**8, 2**22

# The flat sites that get values, and how their fields are drawn.
Prepared = tuple[np.ndarray, Plan]


def _prepare(
    model: BrownResnick, positions: Positions, points: np.ndarray, n: int, present: np.ndarray
) -> Prepared:
    """`points` has a row for each site with a position. `present` is where values are wanted."""
    located, present = np.isfinite(positions.x + positions.y), present.ravel()
    sites = np.flatnonzero(present & located)
    if not sites.size:
        raise ValueError(
            "like= is NaN, or has no fit, at every place, and such places are left out. To use "
            "its positions alone, pass `like.coords.to_dataset()`."
        )
    if lost := int((present & ~located).sum()):
        warn(
            SpatialWarning,
            f"{lost} of the sites have no position, so their fields are NaN. Give them one with "
            f"`.assign_coords`, or drop them.",
        )
    used = Positions(positions.x[sites], positions.y[sites], positions.geographic)
    return sites, Plan.of(model, used, points[present[located]], n)


def _frechet(
    prepared: Prepared, shape: tuple[int, ...], seed: int, first: int, *, parallel: bool
) -> np.ndarray:
    """The fields from number `first` on, as (field, *sites)."""
    sites, plan = prepared
    fields = np.full(shape, np.nan)
    plan.fill(fields.reshape(len(fields), -1), sites, seed, first, parallel=parallel)
    return fields


def _in_memory(
    prepare: partial[Prepared], present: xr.Variable, margins: Margins, n: int, seed: int
) -> xr.Variable:
    if n * present.size > _MOST_VALUES:
        raise ValueError(
            f"{n:,} fields of {present.size:,} cells take {n * present.size * 8e-9:,.0f} GB. Pass "
            f"a fit or DataArray after `.chunk()` for a lazy result, or lower n=."
        )
    fields = _frechet(prepare(present.values), (n, *present.shape), seed, 0, parallel=True)
    return margins.of(xr.Variable((REALISATION, *present.dims), fields))


def _lazily(
    prepare: partial[Prepared], present: xr.Variable, margins: Margins, n: int, seed: int
) -> xr.Variable:
    """One task plans, and each further one draws some whole fields."""
    import dask
    import dask.array

    prepared = dask.delayed(Relayed(prepare))(present.data)
    length, pieces = max(_VALUES_A_CHUNK // present.size, 1), []
    for first in range(0, n, length):
        shape = (min(length, n - first), *present.shape)
        task = dask.delayed(_frechet)(prepared, shape, seed, first, parallel=False)
        fields = dask.array.from_delayed(task, shape, float)
        pieces.append(margins.of(xr.Variable((REALISATION, *present.dims), fields)))
    return xr.Variable.concat(pieces, REALISATION)


def _site_order(places: Places) -> list[Hashable]:
    """The dimensions of the sites, in the order that the user's data have them."""
    dims = [dim for one in places.data.data_vars.values() for dim in one.dims]
    return [dim for dim in dict.fromkeys([*dims, *places.sizes]) if dim in places.sizes]


def _labelled(fields: xr.Variable, margins: Margins, crs: CRSLike | None) -> xr.DataArray:
    places, attrs = margins.places, margins.attrs
    fields = fields.transpose(REALISATION, ..., *_site_order(places))
    # Earlier fields can serve as places.
    own = places.data.coords.to_dataset().drop_dims(REALISATION, errors="ignore")
    own = own.drop_vars(k for k, v in own.variables.items() if not set(v.dims) <= set(fields.dims))
    numbers = xr.Variable(REALISATION, np.arange(fields.sizes[REALISATION]))
    coords = own.coords.assign({REALISATION: numbers} | margins.conditions)
    mapping = places.mapping
    if crs is not None:
        mapping = mapping or MAPPING
        coords = coords.assign({mapping: mapping_variable(places.sites.crs)})
    if mapping:
        attrs["grid_mapping"] = mapping
    labelled = xr.DataArray(fields, coords, attrs=attrs)
    labelled.name = margins.name  # or a lazy one would be named after its task
    return labelled


def simulate(
    model: xr.Dataset,
    like: Like,
    n: int,
    seed: int = 0,
    *,
    at: At | None = None,
    crs: CRSLike | None = None,
) -> xr.DataArray:
    """Simulate maps of one year's extremes, which hang together as a max-stable model says.

    Parameters
    ----------
    model : xarray.Dataset
        From `fit_max_stable`, or by hand: ``range`` in km and ``smooth``, and if anisotropic
        ``angle`` (radians, anticlockwise from east) and ``ratio``. A lazy one is computed.
    like : xarray.Dataset, xarray.DataArray or geopandas.GeoDataFrame
        The places: a fit, a sample, a record, a map, bare coordinates or a table of points.
        Places without a fit, or without any value, stay NaN.
    n : int
        The number of fields. The first ones do not depend on it.
    seed : int
        The same seed and places give the same fields, whatever the threads, chunks or layout.
    at : float, str, sequence, dict, DataArray or Dataset, optional
        For a fit with a trend, as in `return_level`. Several share their fields' storms.
    crs : optional
        What the coordinates are in, if `like` does not say.

    Returns
    -------
    xarray.DataArray
        Along ``realisation``, and lazy if `like` is. For a fit, each field is one year's maxima
        (or minima) in the units of the data; for a fit to peaks, a year without a peak holds the
        threshold, with a warning. Otherwise values are unit Frechet: below z with the chance
        exp(-1/z). The attribute ``coefficient_error`` is the largest error found in a pair's
        extremal coefficient that the curvature of the Earth causes, and 0 in a plane.

    References
    ----------
    Dombry, Engelke and Oesting (2016), Exact simulation of max-stable processes, Biometrika 103.
    Stein (2002), Fast and exact simulation of fractional Brownian surfaces, Journal of
    Computational and Graphical Statistics 11.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> fit = xe.synthetic.wind_stations(n=5).extremes.fit("gumbel")
    >>> model = xr.Dataset({"range": 80.0, "smooth": 1.0})
    >>> years = xe.spatial.simulate(model, fit, 1000)
    >>> years.dims, years.shape
    (('realisation', 'station'), (1000, 5))
    """
    dependence = read_model(model)
    if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 1:
        raise ValueError(f"n={n!r} must be a whole number of fields, such as 1000.")
    check_request(0.95, seed, None)  # any valid level, as only the seed is in question
    places = read_places(like, crs)
    refuse_taken([REALISATION], places.sizes)
    margins = read_margins(like, places, at)
    if "minima" in margins.attrs:
        warn_of_other_tail(model, bool(margins.attrs["minima"]))
    located = places.take(places.located)
    points = flat_points(dependence, located)
    misfit = checked_misfit(dependence, located, points)
    present = margins.present().set_dims(places.sizes)
    draw = _lazily if is_lazy(present) else _in_memory
    prepare = partial(_prepare, dependence, places.positions, points, int(n))
    fields = _labelled(draw(prepare, present, margins, int(n), int(seed)), margins, crs)
    return fields.assign_attrs(
        {f"model_{name}": value for name, value in asdict(dependence).items()},
        simulation="Brown-Resnick, by extremal functions",
        seed=int(seed),
        coefficient_error=misfit,
    )
