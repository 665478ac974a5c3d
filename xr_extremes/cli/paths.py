"""The files that a job reads, and the one that it writes."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from xr_extremes.cli.options import Job
from xr_extremes.cli.patterns import matches
from xr_extremes.export.files import checked_path

# The options whose value is a file to read, if it is not a number.
_NAMING_FILES = ("--stations", "--boundaries", "--interpolate")


def _existing(word: str) -> list[Path]:
    if found := matches(word):
        return found
    # Such as the second name in `--var u10 v10`.
    stray = "" if set(word) & set("./\\*") else " For several names, repeat --var or --site."
    raise FileNotFoundError(f"There is no file {word!r}. Check its name and its folder.{stray}")


def input_files(job: Job) -> list[Path]:
    """The files of the record, each once."""
    found = [path for word in job.files for path in _existing(word)]
    return list({path.resolve(): path for path in found}.values())


def _other_inputs(job: Job) -> list[Path]:
    words = (job.given.get(flag) for flag in _NAMING_FILES)
    # The step that reads a missing one says best what it needs.
    return [match for word in words if isinstance(word, str) for match in matches(word)]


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
