"""From a fit, a sample or a record to the file of its report."""

import os
from dataclasses import replace
from pathlib import Path

import xarray as xr

from xr_extremes.export.files import checked_path, replacing
from xr_extremes.geo.boundaries import read_boundaries
from xr_extremes.inference.fit_options import Options
from xr_extremes.inference.kept_warnings import with_table_warnings, with_warnings
from xr_extremes.inference.levels import check_level_options
from xr_extremes.inference.stages import fit_of
from xr_extremes.inference.trends.early import check_at
from xr_extremes.optional import require
from xr_extremes.plot.canvas import LONGEST_LABEL
from xr_extremes.plot.text import site_title
from xr_extremes.report.page import render
from xr_extremes.report.request import Request
from xr_extremes.report.sections.table import sections
from xr_extremes.report.study import Study
from xr_extremes.report.wording import counted
from xr_extremes.schema import kind_of
from xr_extremes.summary.cells import listening

SUFFIXES = (".html", ".htm")


def _headings(study: Study) -> tuple[str, str]:
    """The title, and the line under it."""
    fit = study.fit
    described = str(fit.source_attrs.get("long_name", ""))
    name = described if len(described) <= LONGEST_LABEL else ""
    name = name or fit.settings.variable.replace("_", " ")
    where = (
        site_title(fit.coords.to_dataset()) if study.sites == 1 else counted(study.sites, "site")
    )
    about = f"{'Low return' if fit.settings.minima else 'Return'} levels" + (
        f" of {name}" if name else ""
    )
    about += f" at {where}" if where else ""
    if study.request.title is None:
        return about, "Extreme value analysis"
    return str(study.request.title), about


def write_report(
    data: xr.Dataset | xr.DataArray,
    path: str | os.PathLike[str],
    request: Request,
    fitting: Options | None = None,
) -> Path:
    """Write the report of the fit that `data` is, or that `fitting` makes of it. It never warns."""
    target = checked_path(path, SUFFIXES)
    check_level_options(
        request.periods, request.ci, request.interval, request.seed, request.replicates
    )
    for library in ("jinja2", "matplotlib"):
        require(library, "plot")
    if request.at is not None:
        check_at(data, request.at, fitting or {})
    read_boundaries(request.boundaries)  # a wrong path should not wait for the fit
    if kind_of(data) == "record" and request.record is None:
        request = replace(request, record=data, fit_options=fitting or {})
    with listening() as heard:
        fit = fit_of(data, fitting or {}).dataset
    study = Study.of(with_warnings(with_table_warnings(fit, data), heard), request)
    page = render(*_headings(study), sections(study))
    with replacing(target, ()) as scratch:
        scratch.write_bytes(page)
    return target
