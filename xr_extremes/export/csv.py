"""Export to a CSV file that is safe to open in a spreadsheet."""

import csv
import os
import re
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.export.files import CutShortError, checked_path, replacing
from xr_extremes.export.layers import text
from xr_extremes.export.names import unique
from xr_extremes.export.statuses import in_words, status_names, statuses_of
from xr_extremes.geo.crs import wrap_longitude
from xr_extremes.geo.georeference import is_grid_mapping
from xr_extremes.geo.roles import role_of
from xr_extremes.geo.sites import NoCrsError, NoPositionsError, find_sites
from xr_extremes.schema import BOUND, PERIOD, SECTOR

# Where a cell may start: a spreadsheet that splits at semicolons or tabs ignores our quotes.
# Some take the full-width signs for the plain ones.
_FORMULA = re.compile(
    r"(^|[;\t\r\n])(?=[\s\"\ufeff\u200b]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?= *[\t\r])"
)


def inert(cell: str) -> str:
    """Text with an apostrophe before all that a spreadsheet would take for a formula."""
    return _FORMULA.sub(r"\g<0>'", cell)


def _cells(values: np.ndarray) -> np.ndarray:
    """Numbers as numbers, and all else as inert text."""
    if values.dtype.kind in "iub":
        return values
    if values.dtype.kind == "f":
        # By way of text, a float32 of 52.1 does not become 52.099998474121094.
        numbers = values if values.dtype == float else values.astype(str).astype(float)
        cells = numbers.astype(object)
        cells[np.isneginf(numbers)] = inert("-inf")  # no number to a spreadsheet
        whole = (np.abs(numbers) < 2**53) & (numbers == np.round(numbers))
        cells[whole] = numbers[whole].astype(np.int64)
        return cells
    texts = [None if pd.isna(value) else inert(text(value)) for value in values.ravel()]
    return np.array(texts, object).reshape(values.shape)


def _labels(levels: xr.DataArray) -> dict[Hashable, xr.Variable]:
    """The coordinates, with ids first, and longitude and latitude as a GIS expects them."""
    coords = {k: v.to_base_variable() for k, v in levels.coords.variables.items()}
    labels = {k: v for k, v in coords.items() if k != BOUND and not is_grid_mapping(v)}
    degrees = {role_of(k, v): k for k, v in labels.items() if role_of(k, v) in ("lon", "lat")}
    with suppress(NoPositionsError, NoCrsError):
        sites = find_sites(levels)
        if len(degrees) < 2:
            for name, values in zip(("lon", "lat"), sites.positions(), strict=True):
                labels[name] = xr.Variable(sites.dims, values)
        elif (lon := labels[degrees["lon"]]).max() > 180 and lon.max() <= 360:
            wrapped = np.round(wrap_longitude(_cells(lon.values).astype(float)), 9)
            labels[degrees["lon"]] = lon.copy(data=wrapped)
    order = sorted(labels, key=lambda k: (k == PERIOD, k == SECTOR, k not in levels.dims))
    return {name: labels[name] for name in order}


def _rows(result: xr.Dataset, name: Hashable) -> pd.DataFrame:
    levels = result[name]
    sizes = dict(levels.variable.transpose(..., SECTOR, PERIOD, missing_dims="ignore").sizes)
    sizes.pop(BOUND, None)
    ours: dict[str, xr.Variable] = {"variable": xr.Variable((), str(name))}
    if BOUND in levels.dims:
        for column, bound in (("level", "estimate"), ("lower", "lower"), ("upper", "upper")):
            ours[column] = levels.sel({BOUND: bound}).variable
    else:
        ours["level"] = levels.variable
    ours["units"] = xr.Variable((), str(levels.attrs.get("units", "")))
    ours |= {column: in_words(flag) for column, flag in statuses_of(result, name).items()}
    labels = _labels(levels)
    # Our columns keep their names in a clash with the user's.
    names = unique([*ours, *map(str, labels)])
    columns = zip([*names[len(ours) :], *ours], [*labels.values(), *ours.values()], strict=True)
    spread = {
        inert(header): xr.Variable(one.dims, _cells(one.values)).set_dims(sizes).values.ravel()
        for header, one in columns
    }
    return pd.DataFrame(spread, dtype=object)


def to_csv(result: xr.Dataset, path: str | os.PathLike[str]) -> Path:
    """Write levels `with_statuses`, in a row for each variable, site, sector and period."""
    target = checked_path(path, (".csv",))
    names = [name for name in result.data_vars if name not in status_names(result)]
    table = pd.concat([_rows(result, name) for name in names])
    # Quotes tell a reader that "06260" is text.
    written = table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Excel reads UTF-8 only after a byte order mark, which other readers can trip over.
    encoding = "ascii" if written.isascii() else "utf-8-sig"
    with replacing(target, ()) as scratch:
        try:
            scratch.write_bytes(written.encode(encoding, "replace"))
        except OSError as error:  # which names no file, or the scratch one
            raise CutShortError(target.name) from error
    return target
