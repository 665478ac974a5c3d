"""All-or-nothing writes of a file and its sidecars."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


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
    # Beside the target, as a move is atomic only within one file system.
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as scratch:
        yield Path(scratch, target.name)
        new = sorted(Path(scratch).iterdir())
        endings = [spelt for ending in sidecars for spelt in (ending, ending.upper())]
        names = {target.name, *(f.name for f in new), *(target.stem + end for end in endings)}
        # Listed, not probed: a file system that ignores case would show one file under two names.
        old = [file for file in target.parent.iterdir() if file.name in names and file.is_file()]
        _swap(old, new, target.parent)
