"""From names to bytes: patterns, archives, and the limit on size."""

import bz2
import glob
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

_TABLES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".rdb", ".xlsx", ".xlsm", ".xls")
_PACKED = (".gz", ".bz2", ".xz")
_UNPACKERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    b"BZh9": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DAMAGE = (EOFError, OSError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)
_PIECE = 1 << 22


@dataclass(frozen=True)
class Source:
    """The unpacked content of one file."""

    name: str
    content: bytes

    @property
    def is_workbook(self) -> bool:
        """Whether this is an Excel file, whatever its name."""
        return self.content.startswith((_ZIP, _OLD_EXCEL))

    @property
    def is_old_workbook(self) -> bool:
        """Whether this is in the format of Excel 2003."""
        return self.content.startswith(_OLD_EXCEL)


def stem(name: str) -> str:
    """A file's name without the endings of tables and archives."""
    path = PurePath(name)
    while path.suffix.lower() in (*_TABLES, *_PACKED):
        path = path.with_suffix("")
    return path.name


def is_table(path: PathLike) -> bool:
    """Whether a file is, by its name, one for `open_table`.

    Examples
    --------
    >>> is_table("etmgeg_260.zip"), is_table("levels.CSV.gz"), is_table("era5.zarr.zip")
    (True, True, False)
    """
    name = PurePath(os.fspath(path).lower())
    if name.suffix == ".zip":
        return PurePath(name.stem).suffix not in (".zarr", ".nc", ".shp", ".grib", ".grib2")
    return (PurePath(name.stem) if name.suffix in _PACKED else name).suffix in _TABLES


def _is_wanted(name: str) -> bool:
    """Whether a file in a folder or archive is a table, and not a note or a system's by-product."""
    return is_table(name) and not PurePath(name).name.lower().startswith((".", "~$", "readme"))


def paths_in(given: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files that a name, a folder, a pattern or a list of these stands for."""
    names = [given] if isinstance(given, str | os.PathLike) else list(given)
    found = []
    for name in names or [""]:
        path = Path(name).expanduser()
        if name and path.is_dir():
            own = sorted(one for one in path.iterdir() if _is_wanted(one.name))
        else:
            own = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))
        if not (own := [one for one in own if not one.is_dir()]):
            raise FileNotFoundError(
                f"There is no table at {os.fspath(name)!r}. Give the path of a file on this "
                f"computer, a folder of tables, or a pattern such as 'data/*.csv'."
            )
        found += own
    return list(dict.fromkeys(found))


def check_size(name: str, size: float, megabytes: float) -> None:
    """Refuse what would fill the memory."""
    if size > megabytes * 1e6:
        raise ValueError(
            f"{name} is larger than the limit of {megabytes:g} MB once unpacked. Reading takes "
            f"about ten times the size in memory; if you have that, raise max_megabytes=."
        )


def _read(name: str, stream: io.BufferedIOBase, megabytes: float) -> bytes:
    """In pieces, as a small archive can unpack to any size."""
    content = io.BytesIO()
    with stream:
        while piece := stream.read(_PIECE):
            content.write(piece)
            check_size(name, content.tell(), megabytes)
    return content.getvalue()


def _unpacked(name: str, content: bytes, megabytes: float, nested: bool) -> Iterator[Source]:
    for mark, unpacker in _UNPACKERS.items():
        if content.startswith(mark):
            content = _read(name, unpacker(io.BytesIO(content)), megabytes)
    if not content.startswith(_ZIP):
        yield Source(name, content)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile unpacks no more than the stated sizes.
        check_size(name, sum(member.file_size for member in archive.infolist()), megabytes)
        members = [] if nested else sorted(filter(_is_wanted, archive.namelist()))
        if "[Content_Types].xml" in archive.namelist() or not members:
            yield Source(name, content)
            return
        for member in members:
            yield from _unpacked(f"{name}/{member}", archive.read(member), megabytes, True)


def sources_in(path: Path, megabytes: float) -> Iterator[Source]:
    """The content of a file, or of each table in a zip archive."""
    content = _read(path.name, path.open("rb"), megabytes)
    try:
        yield from _unpacked(path.name, content, megabytes, nested=False)
    except _DAMAGE as error:
        raise ValueError(
            f"{path.name} cannot be unpacked ({error}). Download it again, or unpack it yourself."
        ) from error
