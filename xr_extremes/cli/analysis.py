"""The library's calls that take a source to a fit, as a job asks for them."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.cli.console import Console
from xr_extremes.cli.options import Job, Step
from xr_extremes.cli.places import doubt_crs, require_label, selection, sites_of, with_crs
from xr_extremes.cli.records import Source
from xr_extremes.cli.targets import Target, open_target
from xr_extremes.inference.fit import request_fit
from xr_extremes.inference.stages import fit_of
from xr_extremes.sampling.table import Taken
from xr_extremes.schema import kind_of

_QUIET_SECONDS = 2


@dataclass(frozen=True)
class Analysis:
    """A fit, and the record of its sites if there is one."""

    fit: xr.Dataset
    record: xr.Dataset | None
    variable: str


def _in_memory(taken: Taken, console: Console) -> Taken:
    """The one pass over a lazy record. All that follows is small, and warns with exact counts."""
    if not any(map(is_lazy, taken.sample.variables.values())):
        return taken
    import dask
    from dask.diagnostics import ProgressBar

    with ProgressBar(_QUIET_SECONDS, out=sys.stderr) if console.shows_bars else nullcontext():
        return Taken(*dask.compute(*taken))


def _fitted(data: xr.Dataset, options: dict[str, Any], console: Console) -> xr.Dataset:
    if kind_of(data) == "fit":
        fit_of(data, options)  # refuses options, and a fit that was damaged
        return data
    request = request_fit(data, **options)
    if kind_of(data) == "record":
        sizes = ", ".join(f"{dim}: {n:,}" for dim, n in data[options["var"]].sizes.items())
        console.progress(f"Sampling and fitting {options['var']} ({sizes})")
    return request.fit(_in_memory(next(request.samples()), console))


def _by_sectors(fit: xr.Dataset, job: Job) -> xr.Dataset:
    options = job.keywords(Step.SECTORS)
    if options.pop("smooth_sectors", False):
        fit = fit.extremes.smooth_sectors()
    if options.pop("combine_sectors", False):
        fit = fit.extremes.combine_sectors(**options)
    return fit


def _target(data: xr.Dataset, job: Job) -> Target | None:
    """The places in the file of `--interpolate`, if it names one."""
    is_local = sites_of(data, allow_local=True).crs.is_engineering
    word, covariates = job.given["--interpolate"], job.given.get("--covariates", [])
    for name in covariates:
        require_label(data, "--covariates", name)
    if not isinstance(word, str):
        return None
    return open_target(word, covariates, job.given.get("--crs"), is_local)


def _interpolated(fit: xr.Dataset, target: Target | None, job: Job) -> xr.Dataset:
    options = job.keywords(Step.INTERPOLATE)
    if target is None:
        return fit.extremes.interpolate(**options)
    del options["resolution"]
    return target.labelled(fit.extremes.interpolate(target.places, **options))


def analyse(
    source: Source, job: Job, console: Console, check: Callable[[xr.Dataset], None]
) -> Analysis:
    """Fit the source. `check` may refuse the places of the result before the record is read."""
    console.step = Step.PLACE
    data, options = source.data, dict(source.options)
    if "--crs" in job.given:
        doubt_crs(data, job.given["--crs"], console)
        data = with_crs(data, job.given["--crs"])
    has_sectors = "direction" in options or kind_of(data) != "record"
    if (flags := job.flags(Step.SECTORS)) and not has_sectors:
        raise ValueError(
            f"{flags[0]} needs sectors. Add --direction, or --sectors with --u and --v."
        )
    if isinstance(regions := options.get("regional"), str):
        require_label(data, "--regional", regions, " A bandwidth is a plain number of km.")
    interpolation = "--interpolate" in job.given
    target = _target(data, job) if interpolation else None
    chosen = {} if interpolation else selection(data, job, console)
    if not interpolation:
        check(data.isel(chosen))
    # A site that borrows from its neighbours is picked once they have all been fitted.
    picks_first = "regional" not in options

    console.step = Step.FIT
    own = data.isel(chosen)
    if chosen:
        own = own.compute()  # a few sites are small, and a report samples them several times
    fit = _fitted(own if picks_first else data, options, console)
    fit = fit if picks_first else fit.isel(chosen)
    variable = str(options.get("var") or fit.attrs.get("variable") or "level")
    record = own if kind_of(data) == "record" and not interpolation else None
    if interpolation:
        console.step = Step.INTERPOLATE
        console.progress("Interpolating")
        fit = _interpolated(fit, target, job)
        fit = fit.isel(selection(fit, job, console))
        check(fit)
    console.step = Step.SECTORS
    return Analysis(_by_sectors(fit, job), record, variable)
