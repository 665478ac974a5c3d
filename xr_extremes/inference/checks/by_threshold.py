"""A scan from which `.sel(threshold=...)` selects."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import xarray as xr

from xr_extremes.inference.checks.candidates import CANDIDATE, RULES
from xr_extremes.sampling.engine.sampler import ON_THRESHOLD


class ThresholdScan(xr.Dataset):
    """A Dataset along ``candidate``, whose `sel` also takes ``threshold``.

    Each cell has its own ``threshold``, which may be lazy or NaN. No index of xarray's can hold
    that, and one would make two scans align on their thresholds.
    """

    __slots__ = ()

    def sel(
        self,
        indexers: Mapping[Any, Any] | None = None,
        method: str | None = None,
        tolerance: int | float | Iterable[int | float] | None = None,
        drop: bool = False,
        **indexers_kwargs: object,
    ) -> Self:
        """As for any Dataset. ``threshold`` needs the cells that are left to share theirs."""
        labels = {**(indexers or {}), **indexers_kwargs}
        by_position = "threshold" in self.variables and CANDIDATE in self["threshold"].dims
        if "threshold" not in labels or not by_position:
            return super().sel(labels, method, tolerance, drop)
        wanted = labels.pop("threshold")
        # Names, such as those of stations, have no nearest.
        names = {k: labels.pop(k) for k in list(labels) if k in self and _is_text(self[k])}
        cells = self.sel(names, drop=drop).sel(labels, method, tolerance, drop)
        places = _places(cells["threshold"])
        if method is None:
            wanted = _as_stored(wanted, places["threshold"].values, cells)
        found = places.sel(threshold=wanted, method=method, tolerance=tolerance)
        return cells.isel(
            {CANDIDATE: found.variable if _is_labelled(wanted) else found.values}, drop
        )


def _is_text(coordinate: xr.DataArray) -> bool:
    return coordinate.dtype.kind in "OSUT"


def _is_labelled(wanted: object) -> bool:
    return isinstance(wanted, xr.DataArray | xr.Variable)


def _as_stored(wanted: object, labels: np.ndarray, scan: xr.Dataset) -> object:
    """`wanted`, with the exact label for a number that is one as printed, or as a legend has it."""
    if isinstance(wanted, slice):
        start, stop = (_as_stored(end, labels, scan) for end in (wanted.start, wanted.stop))
        return slice(start, stop, wanted.step)
    numbers = np.asarray(wanted)
    if numbers.dtype.kind not in "iuf" or not labels.size:
        return wanted
    names = [f"threshold_{rule}" for rule in RULES if f"threshold_{rule}" in scan]
    stored = numbers.astype(float)
    for pick in (scan[name].item() for name in names if scan[name].size == 1):
        if pick in labels:
            stored[numbers == float(f"{pick:.4g}")] = pick
    nearest = labels[np.abs(numbers[..., None] - labels).argmin(axis=-1)]
    stored = np.where(np.isclose(numbers, nearest, ON_THRESHOLD, 0), nearest, stored)
    return (
        wanted.copy(data=stored) if isinstance(wanted, xr.DataArray | xr.Variable) else stored[()]
    )


def _places(threshold: xr.DataArray) -> xr.DataArray:
    """The position along ``candidate`` of each distinct threshold, in rising order."""
    by_cell = threshold.transpose(CANDIDATE, ...).values.reshape(threshold.sizes[CANDIDATE], -1)
    low, high = np.fmin.reduce(by_cell, axis=1), np.fmax.reduce(by_cell, axis=1)
    if (low < high).any():
        raise ValueError(
            "The cells of this scan have different thresholds. Select one cell first, or scan "
            "the same ones in all cells by giving thresholds=."
        )
    labels, places = np.unique(high, return_index=True)
    known = ~np.isnan(labels)
    return xr.DataArray(places[known], {"threshold": labels[known]})


def selectable(scan: xr.Dataset) -> ThresholdScan:
    """`scan`; for a single series its thresholds are a coordinate of every variable too."""
    scan = scan.set_coords("threshold") if scan["threshold"].ndim == 1 else scan
    return ThresholdScan(scan.data_vars, scan.coords, scan.attrs)
