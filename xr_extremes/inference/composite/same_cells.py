"""Put the parts of a fit on the same cells, and in the same units."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.schema import SECTOR, Attrs
from xr_extremes.units import Units, UnitsError, conversion
from xr_extremes.warning import RecordWarning, warn

_PLACES = ("station", "site", "lon", "lat", "longitude", "latitude", "x", "y")


def _agree(own: xr.Variable, other: xr.Variable) -> bool:
    own = own.transpose(*other.dims)
    numeric = own.dtype.kind == other.dtype.kind == "f"
    return bool(np.allclose(own, other, equal_nan=True) if numeric else own.equals(other))


def _cell_dims(fit: Fitted) -> set[Hashable]:
    return set(fit.variable("status").dims)


def _refuse_unlike_sectors(fits: Mapping[str, Fitted]) -> None:
    """A part for all directions would be counted once in each sector of the others."""
    sectors = {
        name: tuple(np.sort(np.atleast_1d(fit.coords[SECTOR]))) if SECTOR in fit.coords else ()
        for name, fit in fits.items()
    }
    counts = {fit.settings.sectors for name, fit in fits.items() if sectors[name]} - {0}
    if len(set(sectors.values())) > 1 or len(counts) > 1:
        raise ValueError(
            f"The parts {list(fits)} do not have the same sectors. Fit all with the same "
            f"direction= and sectors=, or all without."
        )


def _in_order_of(fit: Fitted, name: str, like: xr.Dataset, of: str, dim: Hashable) -> Fitted:
    data = fit.dataset
    if dim in data.indexes and dim in like.indexes:
        ours, theirs = like.indexes[dim], data.indexes[dim]
        if ours.equals(theirs):
            return fit
        if theirs.is_unique and len(ours) == len(theirs):
            found = theirs.get_indexer(ours)
            if found.min() >= 0:
                return replace(fit, dataset=data.isel({dim: found}))
    elif data.sizes[dim] == like.sizes[dim]:
        return fit
    raise ValueError(
        f"The parts {of!r} and {name!r} lie on other {dim!r} coordinates. Select the cells that "
        f"they share from both, with `.sel`."
    )


def _refuse_other_places(fits: Mapping[str, Fitted]) -> None:
    """Cells that were selected one at a time, or have no index, are told by their other labels."""
    seen: dict[Hashable, xr.Variable] = {}
    for name, fit in fits.items():
        for label in _PLACES:
            if label not in fit.coords or (own := fit.coords[label].variable).chunks:
                continue
            other = seen.setdefault(label, own)
            if set(own.dims) == set(other.dims) and not _agree(own, other):
                raise ValueError(
                    f"The part {name!r} has another {label!r} than the parts before it. Select "
                    f"the same places from all. If one is to stand in for another, drop its "
                    f"labels with `.drop_vars`."
                )


def _without_lone_labels(name: str, fit: Fitted, fits: Mapping[str, Fitted]) -> Fitted:
    """The fit without the scalar labels that other parts have for each cell, if they agree."""
    lone = {label: one.variable for label, one in fit.coords.items() if not one.ndim}
    spread = set()
    for of, other in fits.items():
        for label in lone.keys() & {*other.coords, *other.dataset.dims}:
            theirs = other.dataset[label].variable
            if not theirs.ndim:
                continue
            spread.add(label)
            names_cells = label in _PLACES or label in _cell_dims(other)
            if (
                names_cells
                and not theirs.chunks
                and not _agree(lone[label].set_dims(theirs.sizes), theirs)
            ):
                raise ValueError(
                    f"The part {name!r} is of a single {label!r}, while {of!r} has others. Select "
                    f"the same cells from all. If that one fit is to hold at every cell, drop its "
                    f"labels with `.reset_coords(drop=True)`."
                )
    return replace(fit, dataset=fit.dataset.drop_vars(spread)) if spread else fit


def on_same_cells(fits: Mapping[str, Fitted]) -> list[Fitted]:
    """The fits with their cells in one order. One that lacks a dimension holds all along it."""
    _refuse_unlike_sectors(fits)
    fits = {name: _without_lone_labels(name, fit, fits) for name, fit in fits.items()}
    ordered: dict[str, Fitted] = {}
    for name, fit in fits.items():
        for of, before in ordered.items():
            for dim in {*_cell_dims(fit), SECTOR} & {*fit.dataset.dims} & {*before.dataset.dims}:
                fit = _in_order_of(fit, name, before.dataset, of, dim)
        ordered[name] = fit
    dims = [_cell_dims(fit) for fit in ordered.values()]
    if set().union(*dims) not in dims:
        raise ValueError(
            f"The parts have different dimensions, {[sorted(map(str, own)) for own in dims]}. If "
            f"these are the same cells, give them the same name with `.rename`."
        )
    _refuse_other_places(ordered)
    return list(ordered.values())


def conversion_to(whole: Attrs, name: str, own: Attrs) -> tuple[float, float]:
    """The factor and offset from the units in a part's `own` attributes to those of the whole."""
    source, target = Units.of(own), Units.of(whole)
    if target.text is None:
        return 1.0, 0.0
    if source.text is None:
        warn(
            RecordWarning,
            f"The part {name!r} states no units, so it was taken to be in {target.text!r}. State "
            f"them on the record, or with units= in `from_parameters`.",
        )
        return 1.0, 0.0
    try:
        factor, offset = conversion(source, target)
    except UnitsError as cause:
        raise ValueError(
            f"The part {name!r} is in {source.text!r} and is needed in {target.text!r}, but "
            f"{cause}. Convert its record, or correct the label, and fit it again."
        ) from None
    return float(factor), float(offset)
