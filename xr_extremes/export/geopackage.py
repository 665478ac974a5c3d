"""Write one layer of a GeoPackage, and keep all else that the file holds."""

import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from xr_extremes.export.files import CutShortError, replacing, writing

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# What the name of a layer may not start with.
_RESERVED = re.compile(r"^(gpkg|sqlite_|\W)", re.IGNORECASE)
_SIDECARS = (".gpkg-wal", ".gpkg-shm", ".gpkg-journal", ".gpkg.aux.xml")
_WAIT_SECONDS = 5.0
_IN_USE = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


def _exists(target: Path) -> bool:
    return target.exists() and target.stat().st_size > 0


def _open(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(path, timeout=_WAIT_SECONDS))


def _contents(db: sqlite3.Connection) -> dict[str, str]:
    """The kind of each table, by its name in lower case, as SQLite ignores case."""
    names = db.execute("SELECT lower(name), type FROM sqlite_master WHERE type != 'trigger'")
    kinds = db.execute("SELECT lower(table_name), data_type FROM gpkg_contents")
    return dict(names) | dict(kinds)


def _is_anothers(db: sqlite3.Connection, layer: str) -> bool:
    """Whether there is such a layer, without the key to its fields that every release writes."""
    contents = _contents(db)
    if layer.lower() not in contents:
        return False
    if not {"gpkg_metadata", "gpkg_metadata_reference"} <= contents.keys():
        return True
    keys = db.execute(
        "SELECT 1 FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id "
        "WHERE lower(table_name) = lower(?) AND metadata LIKE ?",
        (layer, '%<MDI key="fields">{%full_name%'),
    )
    return keys.fetchone() is None


def _in_use(target: Path) -> OSError:
    return OSError(
        f"Another program is writing to {str(target)!r}, so it was left as it is. Save or close "
        f"it there, and export again."
    )


def checked_layer(target: Path, layer: str | None) -> str:
    """The name of the layer to write, if `target` can take it without loss."""
    is_named = layer is not None
    if layer is None:
        layer = _RESERVED.sub(r"layer_\g<0>", target.stem)
    if not isinstance(layer, str) or not layer or _RESERVED.match(layer):
        raise ValueError(
            f"layer={layer!r} must be a name that starts with a letter or a digit, and not with "
            f"'gpkg' or 'sqlite_'."
        )
    if not _exists(target):
        return layer
    try:
        with _open(target) as db:
            kind = _contents(db).get(layer.lower(), "features")
            would_lose = not is_named and _is_anothers(db, layer)
    except sqlite3.Error as error:
        if error.sqlite_errorcode in _IN_USE:
            raise _in_use(target) from error
        raise FileExistsError(
            f"{str(target)!r} cannot be read as a GeoPackage ({error}), so it was left as it is. "
            f"Remove it, or choose another file name."
        ) from error
    if kind != "features":
        raise ValueError(
            f"{target.name!r} already uses the name {layer!r} for something other than a vector "
            f"layer ({kind}). Give another name with layer=."
        )
    if would_lose:
        raise FileExistsError(
            f"{target.name!r} has a layer {layer!r} that was not written by `to_vector`, so it was "
            f"left as it is. Give another name with layer=, or layer={layer!r} to replace it."
        )
    return layer


def _write_layer(table: "GeoDataFrame", path: Path, layer: str, key: str) -> None:
    import pyogrio

    table.to_file(
        path,
        driver="GPKG",
        engine="pyogrio",
        layer=layer,
        layer_metadata={"fields": key},
        OVERWRITE="YES",  # also a layer whose name differs only in case
    )
    # GDAL finishes the index and the metadata as it closes the file, and reports no failure there.
    quoted = layer.replace('"', '""')
    with _open(path) as db:
        counts = [
            db.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0]
            for name in (quoted, f"rtree_{quoted}_geom_rowid")
        ]
    drawn = int((~(table.geometry.isna() | table.geometry.is_empty)).sum())
    metadata = pyogrio.read_info(path, layer=layer)["layer_metadata"] or {}
    if counts != [len(table), drawn] or "fields" not in metadata:
        raise CutShortError(path.name)


def _copy(source: sqlite3.Connection, destination: sqlite3.Connection, target: Path) -> None:
    def give_up_if_locked(status: int, remaining: int, total: int) -> None:
        if status in _IN_USE:  # Python would try again for ever
            raise _in_use(target)

    source.backup(destination, progress=give_up_if_locked)


def _update(table: "GeoDataFrame", target: Path, layer: str, key: str) -> None:
    """Add the layer to a copy, and have SQLite bring that back in one transaction.

    Moving the copy into place would cut off a GIS that has the file open, and lose its edits.
    """
    with (
        writing(target),
        tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as folder,
        _open(target) as live,
    ):
        version = live.execute("PRAGMA data_version").fetchone()
        others = {name for name, kind in _contents(live).items() if kind != "index"}
        with _open(scratch := Path(folder, "copy.gpkg")) as copy:
            _copy(live, copy, target)
            copy.execute("PRAGMA journal_mode = DELETE")
        _write_layer(table, scratch, layer, key)
        with _open(scratch) as copy:
            # pyogrio starts a new file where GDAL cannot open the old one.
            lost = others - set(_contents(copy))
            if lost := {name for name in lost if not name.startswith(("rtree_", "gpkg"))}:
                raise FileExistsError(
                    f"Writing to {str(target)!r} would lose {sorted(lost)}, so it was left as it "
                    f"is. Choose another file name."
                )
            if live.execute("PRAGMA data_version").fetchone() != version:
                raise _in_use(target)
            _copy(copy, live, target)


def write_geopackage(table: "GeoDataFrame", target: Path, layer: str, key: str) -> None:
    """Add `table` to `target` as `layer`, or replace the layer of that name; all or nothing."""
    if _exists(target):
        _update(table, target, layer, key)
        return
    with replacing(target, _SIDECARS) as scratch:
        _write_layer(table, scratch, layer, key)
