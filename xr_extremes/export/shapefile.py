"""Write a shapefile, and check that all its files are whole."""

import struct
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from xr_extremes.export.dbase import is_whole, needs_exponent, write_exponents
from xr_extremes.export.files import CutShortError, replacing

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_SIDECARS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".qpj", ".sbn", ".sbx", ".shp.xml")
# The file beside a shapefile that explains its shortened field names.
_KEY_ENDING = ".fields.json"
_TEXT_BYTES = 254
_ENCODING = "UTF-8"
# In bytes: the header of a .shp or .shx, and an entry of the index or the header of a shape.
_HEADER, _ENTRY = 100, 8


def _are_whole(path: Path, rows: int) -> bool:
    index = path.with_suffix(".shx").read_bytes()
    if len(index) != _HEADER + _ENTRY * rows:
        return False
    # Where the last shape starts and how long it is, in words of two bytes.
    start, length = struct.unpack(">ii", index[-_ENTRY:])
    prj = path.with_suffix(".prj")
    wkt = prj.read_bytes() if prj.exists() else None
    return (
        path.stat().st_size == 2 * (start + length) + _ENTRY
        and is_whole(path.with_suffix(".dbf"), rows)
        and path.with_suffix(".cpg").read_text() == _ENCODING
        and (wkt is None or 0 < wkt.count(b"[") == wkt.count(b"]"))
    )


def write_parts(table: "GeoDataFrame", path: Path) -> None:
    """Write the files that GDAL makes. It reports no failure in the last block of any."""
    table.to_file(path, driver="ESRI Shapefile", engine="pyogrio", encoding=_ENCODING)
    if not _are_whole(path, len(table)):
        raise CutShortError(path.name)


def write_shapefile(table: "GeoDataFrame", target: Path, key: str) -> None:
    """Write `table`, which is changed on the way, with the `key` to its fields; all or nothing."""
    columns = {name: table[name].to_numpy(copy=True) for name in table if name != "geometry"}
    for name, values in columns.items():
        if values.dtype.kind == "b":
            table[name] = values.astype(np.int32)
        elif values.dtype.kind == "f":
            # A placeholder that fits the field, until `write_exponents` overwrites it.
            table[name] = np.where(needs_exponent(values), 0.0, values)
        elif any(len(v.encode()) > _TEXT_BYTES for v in values if isinstance(v, str)):
            raise ValueError(
                f"{name!r} holds text longer than the {_TEXT_BYTES} bytes that a "
                f"shapefile allows. Shorten it, or write a GeoPackage (.gpkg)."
            )
    with replacing(target, _SIDECARS) as path:
        write_parts(table, path)
        if not path.with_suffix(".prj").exists():
            raise CutShortError(path.with_suffix(".prj").name)
        write_exponents(path.with_suffix(".dbf"), list(columns.values()))
        path.with_suffix(_KEY_ENDING).write_text(key, encoding="utf-8")
