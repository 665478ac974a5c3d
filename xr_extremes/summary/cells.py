"""Read a fit for a summary: bring it into memory, and count, name and pick its cells."""

import contextlib
import math
import warnings
from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kept_warnings import site_dims, with_warnings
from xr_extremes.inference.kinds.composite import Composite
from xr_extremes.inference.scaling.labels import with_timedeltas
from xr_extremes.plot.names import as_text, name_coordinate
from xr_extremes.schema import DURATION, SAMPLE_DIMS, SECTOR, kind_of
from xr_extremes.warning import ExtremesWarning, collected

# A position along some dimensions.
Place = Mapping[Hashable, int]

# Of a larger lazy fit the sample stays lazy, and is read anew for each question about it.
_MOST_BYTES = 2**31
# So many cells get rows of their own; one site may have more, for its sectors and durations.
_FEW, _FEW_OF_ONE_SITE = 20, 40
_POSITIONS = ("lat", "latitude", "lon", "longitude")


@contextlib.contextmanager
def listening() -> Iterator[list[ExtremesWarning]]:
    """Collect our warnings and raise none, also those from dask's threads."""
    with warnings.catch_warnings(record=True) as shown, collected() as found:
        warnings.simplefilter("always", ExtremesWarning)
        yield found
    for one in shown:
        if isinstance(one.message, ExtremesWarning):
            found.extend(type(one.message)(line) for line in str(one.message).splitlines())
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


def loaded(fit: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """A fit in memory, with the warnings that computing it gave. Call it once for many tables."""
    if not isinstance(fit, xr.Dataset) or kind_of(fit) != "fit":
        raise ValueError(
            f"A summary describes a fit, and this is a {kind_of(fit)}. Fit it first: "
            f"`.extremes.fit().extremes.summary()`."
        )
    if "status" in fit and not fit["status"].size:
        raise ValueError("This fit has no cells left. Select some that it has.")
    fit = with_timedeltas(fit) if "scaling" in fit.attrs else fit
    left = set(SAMPLE_DIMS) if fit.nbytes > _MOST_BYTES else set()
    lazy = {k: v for k, v in fit.variables.items() if is_lazy(v) and not left & set(v.dims)}
    if not lazy:
        return fit
    with listening() as found:
        computed = xr.Dataset(lazy).compute().variables
    coords = {name: computed[name] for name in lazy if name in fit.coords}
    data = {name: computed[name] for name in lazy if name not in coords}
    return with_warnings(fit.assign_coords(coords).assign(data), found)


def read(fit: xr.Dataset) -> Fitted:
    """The `loaded` fit, with its kind."""
    return Fitted.of(loaded(fit))


def parts_of(fit: Fitted) -> dict[str, Fitted]:
    """The fits that it is made of, by name."""
    parts = fit.kind.parts if isinstance(fit.kind, Composite) else ()
    return {part.name: part.fitted(fit) for part in parts}


def cell_dims(fit: Fitted) -> tuple[Hashable, ...]:
    """The dimensions along which it has separate answers."""
    return fit.variable("status").dims


def count_sites(fit: Fitted) -> int:
    """Its cells, with the sectors and durations of each as one."""
    return math.prod(fit.dataset.sizes[dim] for dim in site_dims(fit.dataset))


def has_fit(fit: Fitted) -> xr.Variable:
    """The cells with parameters, over the dimensions of `status`."""
    scale = fit.parameters()["scale"].notnull().compute()
    return scale.any([dim for dim in scale.dims if dim in fit.core])


def is_few(fit: Fitted) -> bool:
    """Whether each cell can have rows of its own."""
    return fit.variable("status").size <= (_FEW_OF_ONE_SITE if count_sites(fit) == 1 else _FEW)


def noun(fit: Fitted) -> str:
    """What to call its cells, in the plural."""
    sites = site_dims(fit.dataset)
    lanes = [str(dim) for dim in cell_dims(fit) if dim not in sites and fit.dataset.sizes[dim] > 1]
    names = ["site"] * (count_sites(fit) > 1 or not lanes) + lanes
    return f"{names[0]}s" if len(names) == 1 else f"combinations of {' and '.join(names)}"


def _label(data: xr.Dataset | xr.DataArray, dim: Hashable, i: int) -> str:
    named = name_coordinate(data)
    if named is not None and named.dims == (dim,) and (name := as_text(named.values[i])):
        # Two stations may bear one name, and each row needs its own.
        is_shared = np.count_nonzero(named.values == named.values[i]) > 1
        return f"{name} ({as_text(data[dim].values[i])})" if is_shared else name
    labels = data[dim].values
    text = as_text(labels[i])
    return text if labels.dtype.kind in "OSUTm" else f"{dim} {text}"


def name_of(data: xr.Dataset | xr.DataArray, place: Place) -> str:
    """The name of a place, such as "Vlissingen, sector 270"."""
    return ", ".join(_label(data, dim, i) for dim, i in place.items())


def name_among(data: xr.Dataset | xr.DataArray, place: Place) -> str:
    """As much of its name as tells it from the others, so nothing for a lone station."""
    return name_of(data, {dim: i for dim, i in place.items() if data.sizes[dim] > 1})


def selection_of(fit: Fitted) -> str:
    """The labels that all its cells share, as after selecting one station."""
    shared = {
        name: as_text(coord.values.ravel()[0])
        for name, coord in fit.coords.items()
        if coord.size == 1 and not {"crs_wkt", "grid_mapping_name"} & set(coord.attrs)
    }
    named = name_coordinate(fit.dataset)
    first = "" if named is None else shared.pop(named.name, "")
    # An id may be the name again.
    others = [name for name in shared if shared[name] != first or name in _POSITIONS]
    order = sorted(others, key=lambda name: name in _POSITIONS)
    return ", ".join(filter(None, [first, *(f"{k} {shared[k]}" for k in order if shared[k])]))


def places(sizes: Mapping[Hashable, int]) -> list[dict[Hashable, int]]:
    """Each place in an array of these sizes, with sectors and durations running fastest."""
    dims = sorted(sizes, key=lambda dim: dim in (SECTOR, DURATION))
    return [dict(zip(dims, i, strict=True)) for i in np.ndindex(*(sizes[dim] for dim in dims))]


def place_at(array: xr.DataArray | xr.Variable, flat: int) -> dict[Hashable, int]:
    """The place of one element of the flattened array."""
    return dict(zip(array.dims, map(int, np.unravel_index(flat, array.shape)), strict=True))


def extremes_of(array: xr.DataArray) -> dict[str, dict[Hashable, int]]:
    """The places of its lowest, middle and highest value; none if it has no values."""
    values = array.values.ravel()
    known = np.flatnonzero(~np.isnan(values))
    if not known.size:
        return {}
    ranks = {"lowest": 0, "middle": known.size // 2, "highest": known.size - 1}
    order = np.argpartition(values[known], list(ranks.values()))
    return {word: place_at(array, known[order[rank]]) for word, rank in ranks.items()}


def which(fit: Fitted, marked: xr.Variable) -> str:
    """Such as " at 2 of 9 sites (A; B)", for the cells that are `marked`; nothing if it has one."""
    if marked.size == 1:
        return ""
    if marked.all():
        return f" at each of the {marked.size:,} {noun(fit)}"
    found = np.flatnonzero(marked.values)
    names = [name_among(fit.dataset, place_at(marked, i)) for i in found[:3]]
    listed = "; ".join(names) + ("; and more" if found.size > len(names) else "")
    return f" at {found.size:,} of {marked.size:,} {noun(fit)} ({listed})"
