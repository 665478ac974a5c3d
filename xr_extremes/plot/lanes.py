"""All values of a few cells of a record, and the names of cells and sectors."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.plot.canvas import Data, label
from xr_extremes.plot.names import as_text
from xr_extremes.plot.spans import in_seconds, spoken
from xr_extremes.record.calendar_blocks import Months, season
from xr_extremes.record.read import Record
from xr_extremes.record.values import without_missing
from xr_extremes.sampling.table import split_record
from xr_extremes.schema import SECTOR, kind_of


@dataclass(frozen=True)
class Values:
    """The values (row, cell) of a record, with NaN for gaps, and their sector codes if any."""

    values: np.ndarray
    codes: np.ndarray | None

    @classmethod
    def of(cls, record: Record, months: Months | None) -> "Values":
        """Read the rows in season."""
        in_season = season(months)[record.axis.month_of_rows() % 12]
        dims = (record.dim, *(dim for dim in record.values.dims if dim != record.dim))

        def table(variable: xr.Variable) -> np.ndarray:
            return variable.transpose(*dims).values.reshape(in_season.size, -1)[in_season]

        values = table(without_missing(record.values, record.missing))
        values[np.isinf(values)] = np.nan
        if record.direction is None or record.sectors is None:
            return cls(values, None)
        directions = table(record.direction).astype(np.result_type("f4", record.direction.dtype))
        directions = record.direction_missing.without_stated(directions)[0]
        return cls(values, record.sectors.codes(np.ascontiguousarray(directions)))


def record_of(data: Data, options: Mapping[str, Any]) -> tuple[Record, dict[str, Any]]:
    """The record that `options` describe, unread, and the options that are left."""
    if kind_of(data) != "record":
        raise ValueError(
            f"This plot needs all values, and a {kind_of(data)} has few. Plot the record."
        )
    return split_record(data, options)


def value_label(name: str, attrs: Mapping[Any, Any]) -> str:
    """The name of the sampled variable, with its units."""
    return label(xr.DataArray(0, name=name, attrs=attrs))


def lane_names(lanes: xr.DataArray) -> list[str]:
    """A name for each element of `lanes`, in the order of `ravel`. A lone cell may have none."""
    dims = lanes.dims
    names = [_names_along(lanes, dim) for dim in dims]
    return [
        ", ".join(along[i] for along, i in zip(names, index, strict=True))
        for index in np.ndindex(lanes.shape)
    ]


def _names_along(lanes: xr.DataArray, dim: Hashable) -> list[str]:
    if dim == SECTOR:
        return [f"{centre:g}°" for centre in lanes[dim].values]
    named = "name" in lanes.coords and lanes["name"].dims == (dim,)
    labels = lanes["name" if named else dim].values
    if labels.dtype.kind == "m":
        return [spoken(one) for one in in_seconds(labels)]
    if labels.dtype.kind in "iuf":
        return [f"{dim} {one:.7g}" for one in labels]
    return [as_text(one) for one in labels]
