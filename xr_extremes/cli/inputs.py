"""Open all the input files of a job."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import xarray as xr
from tqdm import tqdm

from xr_extremes import tables
from xr_extremes.cli.console import Console
from xr_extremes.cli.formats import is_grib, open_file
from xr_extremes.cli.joining import Part
from xr_extremes.cli.options import Job, Step
from xr_extremes.errors import choose
from xr_extremes.warning import ExtremesWarning, quietly

_QUIET_SECONDS = 2


def _refuse_unused(flags: list[str], kind: str, is_there: bool) -> None:
    if flags and not is_there:
        raise ValueError(f"{flags[0]} is for {kind}, and no input is one. Leave it out.")


def _table(paths: list[Path], job: Job) -> xr.Dataset:
    options = job.keywords(Step.TABLE)
    if "--step" in job.given:
        options["step"] = job.given["--step"]
    wanted = [*job.given.get("--var", []), *filter(None, map(job.given.get, ("--u", "--v")))]
    if wanted and "var" not in options:
        wanted += filter(None, [job.given.get("--direction")])
        # A fault in another column should not matter. But not every variable has a column of its
        # name, and a fault of the table itself arises again below.
        with suppress(ValueError), quietly(except_for=(ExtremesWarning,)):
            table = tables.open_table(paths, var=wanted, **options)
            choose("var", wanted[0], map(str, table.data_vars))
            return table
    return tables.open_table(paths, **options)


@contextmanager
def opened(paths: list[Path], job: Job, console: Console) -> Iterator[list[Part]]:
    """What the files hold. All tables count as one; the values of other files are not yet read."""
    table_paths = [path for path in paths if tables.is_table(path) and not is_grib(path)]
    others = [path for path in paths if path not in table_paths]
    filters = job.given.get("--grib-filter", [])
    _refuse_unused(job.flags(Step.TABLE), "a table", bool(table_paths))
    _refuse_unused(["--grib-filter"] if filters else [], "a GRIB file", any(map(is_grib, others)))
    parts = []
    with ExitStack() as stack:
        if table_paths:
            console.step = Step.TABLE
            parts.append(Part(str(table_paths[0]), _table(table_paths, job)))
        console.step = Step.OPEN
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        hidden = not console.shows_bars
        for path in tqdm(others, "Opening", leave=False, delay=_QUIET_SECONDS, disable=hidden):
            for data in open_file(path, dict(filters), scratch):
                parts.append(Part(str(path), stack.enter_context(data)))
        yield parts
