"""The files that a job reads, and the one that it writes."""

import glob
import tempfile
from collections.abc import Iterable
from pathlib import Path

from xr_extremes.cli.options import Job
from xr_extremes.export.files import checked_path

# The options whose value is a file to read, if it is not a number.
_NAMING_FILES = ("--stations", "--boundaries", "--interpolate")
# What cfgrib and GDAL leave beside a file, and a pattern such as "era5*" would pick up.
_LEFTOVERS = (".idx", ".aux.xml")


def _matches(path: Path) -> list[Path]:
    """The file of this name, or else all that match it as a pattern."""
    if path.exists():
        return [path]
    matches = sorted(glob.glob(str(path), recursive=True))
    return [Path(match) for match in matches if not match.endswith(_LEFTOVERS)]


def _existing(word: str) -> list[Path]:
    if word and (found := _matches(Path(word).expanduser())):
        return found
    raise FileNotFoundError(f"There is no file {word!r}. Check its name and its folder.")


def input_files(job: Job) -> list[Path]:
    """The files of the record, each once."""
    found = [path for word in job.files for path in _existing(word)]
    return list({path.resolve(): path for path in found}.values())


def _other_inputs(job: Job) -> list[Path]:
    words = (job.given.get(flag) for flag in _NAMING_FILES)
    paths = [Path(word).expanduser() for word in words if isinstance(word, str)]
    # The step that reads a missing one says best what it needs.
    return [match for path in paths for match in _matches(path)]


def _would_change(target: Path, source: Path) -> bool:
    if source.is_dir():
        return target.resolve().is_relative_to(source.resolve())
    # A shapefile is written in lower case, whatever its name says.
    spellings = (target, target.with_suffix(target.suffix.lower()))
    return any(one.exists() and one.samefile(source) for one in spellings)


def output_file(job: Job, inputs: Iterable[Path], suffixes: Iterable[str]) -> Path:
    """The file to write, if it can be written and is none of the inputs."""
    target = checked_path(job.given["--output"], suffixes)
    for source in (*inputs, *_other_inputs(job)):
        if _would_change(target, source):
            raise ValueError(
                f"The output would overwrite the input {str(source)!r}. Choose another --output."
            )
    try:
        # Only a trial tells: `os.access` is wrong on network drives and on Windows.
        tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent).cleanup()
    except OSError as error:
        raise OSError(
            f"Nothing can be written in {str(target.parent)!r} ({error.strerror}). Choose another "
            f"folder for --output."
        ) from error
    return target
