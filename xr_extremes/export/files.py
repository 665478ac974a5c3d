"""All-or-nothing writes of a file and its sidecars."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# The modules whose errors mean that GDAL could not write.
_WRITERS = ("pyogrio", "rasterio")


class CutShortError(Exception):
    """A file does not hold all that was written to it, though its writer reported no failure."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is incomplete")


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Give the failures of GDAL and SQLite as one OSError, which names `target`."""
    try:
        yield
    except Exception as error:
        ours = isinstance(error, CutShortError | sqlite3.Error)
        if not ours and not type(error).__module__.startswith(_WRITERS):
            raise
        raise OSError(
            f"{str(target)!r} could not be written ({error}). Any earlier file is unchanged. "
            f"Check the free space, the limit on file size, and the permission to write."
        ) from error


def _followed(target: Path) -> Path:
    """The file that a link leads to, unless that is of another kind, such as a store's blob."""
    real = target.resolve()
    return real if real.suffix == target.suffix and real.parent.is_dir() else target


def _flush(file: Path) -> None:
    """Network drives and quotas may refuse data only when they go to disk."""
    with file.open("r+b") as opened:
        os.fsync(opened.fileno())


def checked_path(path: str | os.PathLike[str], suffixes: Iterable[str]) -> Path:
    """The path to write to, if it has one of the `suffixes` and its folder exists."""
    target = Path(path).expanduser().absolute()
    if target.suffix.lower() not in suffixes:
        raise ValueError(f"The file name {target.name!r} must end in {' or '.join(suffixes)}.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {str(target.parent)!r} does not exist. Create it.")
    if target.is_dir():
        raise IsADirectoryError(f"{str(target)!r} is a folder. Give the name of a file.")
    return target


def _swap(old: list[Path], new: list[Path], folder: Path) -> None:
    """Put the `new` files in place of the `old`, or leave `folder` as it was."""
    if len(new) == 1 and [file.name for file in old] in ([], [new[0].name]):
        os.replace(new[0], folder / new[0].name)  # at no moment is the file absent
        return
    backup = Path(tempfile.mkdtemp(prefix=".earlier-", dir=folder))
    moves = [(file, backup / file.name) for file in old]
    moves += [(file, folder / file.name) for file in new]
    done = []
    try:
        for source, destination in moves:
            os.replace(source, destination)
            done.append((source, destination))
    except BaseException:
        # Should this fail too, the earlier files stay in the backup folder.
        for source, destination in reversed(done):
            os.replace(destination, source)
        backup.rmdir()
        raise
    shutil.rmtree(backup, ignore_errors=True)


@contextmanager
def replacing(target: Path, sidecars: Iterable[str]) -> Iterator[Path]:
    """Yield a path to write to; on success all written there replaces `target` and its sidecars.

    `sidecars` are the endings that follow the target's stem.
    """
    target = _followed(target)
    # Beside the target, as a move is atomic only within one file system.
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as scratch:
        with writing(target):
            yield Path(scratch, target.name)
        new = sorted(Path(scratch).iterdir())
        endings = [spelt for ending in sidecars for spelt in (ending, ending.upper())]
        names = {target.name, *(f.name for f in new), *(target.stem + end for end in endings)}
        # Listed, not probed: a file system that ignores case would show one file under two names.
        old = [file for file in target.parent.iterdir() if file.name in names and file.is_file()]
        for file in new:
            _flush(file)
            if (earlier := target.parent / file.name).is_file():
                with suppress(PermissionError):  # some file systems have no modes
                    shutil.copymode(earlier, file)
        _swap(old, new, target.parent)
