"""The two commands: `levels` and `report`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from xr_extremes.cli.analysis import analyse
from xr_extremes.cli.console import Console
from xr_extremes.cli.inputs import opened
from xr_extremes.cli.options import LEVELS, REPORT, Job, Step
from xr_extremes.cli.paths import input_files, output_file
from xr_extremes.cli.records import sources
from xr_extremes.cli.writers import BY_SUFFIX, writer_for
from xr_extremes.export.statuses import with_statuses
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.interpolated import EXTRAPOLATED
from xr_extremes.inference.levels import check_level_options
from xr_extremes.inference.statuses import FITTED
from xr_extremes.kernels import status
from xr_extremes.kernels.threads import set_options
from xr_extremes.optional import require


def _statuses(fit: xr.Dataset) -> np.ndarray:
    return fit["status"].fillna(status.NO_DATA).values.astype(int).ravel()


def _count_extrapolated(fit: xr.Dataset, statuses: tuple[int, ...]) -> int:
    """The cells beyond what the gauges cover that have one of these statuses."""
    if EXTRAPOLATED.name not in fit.data_vars:
        return 0
    return int(((fit[EXTRAPOLATED.name] > 0) & fit["status"].isin(statuses)).sum())


def _unfitted(fits: list[xr.Dataset]) -> str:
    """Such as "3 with no valid data, 1 with all values equal"."""
    counts = np.bincount(np.concatenate([_statuses(fit) for fit in fits]), minlength=2)
    blank = sum(_count_extrapolated(fit, (status.NO_DATA,)) for fit in fits)
    counts[status.NO_DATA] -= blank
    causes = [f"{blank:,} left blank beyond what the gauges cover"] if blank else []
    causes += [
        f"{count:,} with {status.MEANINGS[code][1]}"
        for code, count in enumerate(counts)
        if count and code not in FITTED
    ]
    return ", ".join(causes)


def _require_level(has_level: bool, fit: xr.Dataset, variable: str) -> None:
    if not has_level:
        causes = _unfitted([fit]) or "all are fitted, but not for these periods"
        raise ValueError(
            f"No cell of {variable!r} has a level ({causes}), so nothing is written. Check the "
            f"variable and the place, or use a longer record."
        )


def _closing_line(path: Path, what: str, fits: list[xr.Dataset]) -> str:
    statuses = np.concatenate([_statuses(fit) for fit in fits])
    lacking = int((~np.isin(statuses, FITTED)).sum())
    by = [
        word
        for word, used in (
            ("variable", len(fits) > 1),
            ("sector", "sector" in fits[0]["status"].dims),
        )
        if used
    ]
    cells = "cells" + (f" (by {' and '.join(by)})" if by else "")
    causes = f": {_unfitted(fits)}" if lacking else ""
    line = f"Wrote {path}: {what}."
    if lacking or statuses.size > 1:
        line += f" {lacking:,} of {statuses.size:,} {cells} have no fit{causes}."
    # A GeoTIFF has no band that would tell.
    far = sum(_count_extrapolated(fit, FITTED) for fit in fits)
    return f"{line} {far:,} are extrapolated beyond what the gauges cover." if far else line


def _levels(job: Job, console: Console) -> None:
    paths = input_files(job)
    target = output_file(job, paths, BY_SUFFIX)
    writer = writer_for(target, job)
    asked = job.keywords(Step.LEVEL)
    asked["periods"] = list(dict.fromkeys(asked["periods"]))
    check_level_options(
        asked["periods"],
        asked.get("ci"),
        asked.get("interval"),
        asked.get("seed", 0),
        asked.get("replicates"),
    )
    with opened(paths, job, console) as parts:
        analyses = [analyse(one, job, console, writer.check) for one in sources(parts, job)]
        results = []
        for one in analyses:
            console.step = Step.LEVEL
            if "ci" in asked:
                console.progress(f"Finding the bounds of {one.variable}")
            levels = one.fit.extremes.return_level(**asked).rename(one.variable).load()
            _require_level(bool(levels.notnull().any()), one.fit, one.variable)
            prefix = f"{one.variable}_" if len(analyses) > 1 or one.variable == "status" else ""
            results.append(with_statuses(levels, one.fit, prefix))
    console.step = Step.EXPORT
    result = xr.merge(results, compat="override", join="exact", combine_attrs="override")
    result.attrs = {"history": job.command_line()}
    written = writer.write(writer.prepare(result), target, **job.keywords(Step.EXPORT))
    periods = ", ".join(f"{period:g}" for period in asked["periods"])
    what = f"{' and '.join(one.variable for one in analyses)} at {periods} years"
    what += f", with {100 * asked['ci']:g}% bounds" if "ci" in asked else ""
    console.result(_closing_line(written, what, [one.fit for one in analyses]))


def _report(job: Job, console: Console) -> None:
    from xr_extremes.geo.boundaries import read_boundaries
    from xr_extremes.report.request import Request
    from xr_extremes.report.write import SUFFIXES, write_report
    from xr_extremes.summary.cells import count_sites

    paths = input_files(job)
    target = output_file(job, paths, SUFFIXES)
    if len(set(job.given.get("--var", []))) > 1:
        raise ValueError("A report is about one variable. Give --var once, in a report for each.")
    request = Request(**job.keywords(Step.LEVEL), **job.keywords(Step.REPORT))
    check_level_options(
        request.periods, request.ci, request.interval, request.seed, request.replicates
    )
    for library in ("jinja2", "matplotlib"):
        require(library, "plot")
    read_boundaries(request.boundaries)  # a wrong file should not wait for the fit
    with opened(paths, job, console) as parts:
        (source,) = sources(parts, job)
        one = analyse(source, job, console, check=lambda data: None)
        _require_level(bool(np.isin(_statuses(one.fit), FITTED).any()), one.fit, one.variable)
        console.step = Step.REPORT
        console.progress("Writing the report")
        request = replace(
            request,
            record=one.record if count_sites(Fitted.of(one.fit)) == 1 else None,
            fit_options=source.options,
            warnings=tuple(console.warnings),
            command=job.command_line(),
        )
        written = write_report(one.fit, target, request)
    console.result(_closing_line(written, f"a report on {one.variable}", [one.fit]))


_COMMANDS: dict[str, Callable[[Job, Console], None]] = {LEVELS: _levels, REPORT: _report}


def run(job: Job, console: Console) -> None:
    """Do the job, or raise an error that says why not."""
    with set_options(progress=not console.quiet):
        _COMMANDS[job.command](job, console)
