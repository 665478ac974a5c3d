"""How a tail fit depends on its shape, and on the fraction of the values that it uses."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xr_extremes.inference.arguments import Numbers, number_axis
from xr_extremes.inference.checks.results import joined
from xr_extremes.inference.fit import request_fit
from xr_extremes.inference.fit_options import Options
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.parameters import parameter_intervals
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.stationary_fit import fit_sample
from xr_extremes.schema import BOUND, only, refuse_taken
from xr_extremes.units import numbers_in
from xr_extremes.warning import ClusterWarning, RecordWarning, quietly


def shape_sensitivity(fitted: Fitted, periods: Numbers, errors: Numbers) -> xr.DataArray:
    """How levels change if the shape is off by each of `errors`, the rest being refitted."""
    fitted.kind.require(Use.REFIT, "The effect of a shape error")
    if not fitted.model.has_shape:
        raise ValueError(f"dist={fitted.settings.dist!r} has no shape to vary. Fit one that has.")
    fitted.reserve("error")
    axis = number_axis(
        "errors",
        np.atleast_1d(numbers_in("errors", errors, "1")),
        "error",
        {"long_name": "error of the shape"},
    )
    inputs, settings = fitted.inputs(), replace(fitted.settings, fixed_shape=1, borrowed=0)

    def level(error: float) -> xr.DataArray:
        given = {"shape": inputs["shape"] + error} | only(inputs, "power")
        return return_level(
            Fitted.of(fit_sample(fitted.dataset, settings, given, quiet=True)), periods
        )

    base = level(0.0)
    change = xr.concat(
        [level(error) - base for error in axis.values], "error", coords="minimal", compat="override"
    )
    attrs = only(base.attrs, "units", "grid_mapping") | {"long_name": "change of the return level"}
    return change.drop_attrs(deep=False).assign_coords(error=axis).assign_attrs(attrs)


def fraction_scan(
    data: xr.Dataset | xr.DataArray,
    fractions: Numbers,
    dist: str,
    periods: Numbers,
    ci: float | None,
    options: Options,
) -> xr.Dataset:
    """The shape and a level, with their bands, against the sample fraction."""
    axis = number_axis(
        "fractions",
        np.atleast_1d(numbers_in("fractions", fractions, "1")),
        "fraction",
        {"long_name": "sample fraction"},
    )
    refuse_taken(["fraction"], data.coords, data.dims)
    request = request_fit(data, dist, fraction=axis.values[0], **options)
    samples = request.samples([{"fraction": fraction} for fraction in axis.values[1:]])
    rows = []
    for _ in axis.values:
        # The smallest fractions are too small by design; no fraction excuses these warnings.
        with quietly(except_for=(RecordWarning, ClusterWarning)):
            fitted = Fitted.of(request.fit(next(samples)))
            level = return_level(fitted, periods, ci, strict=False)
        row = parameter_intervals(fitted, 0.95 if ci is None else ci, None, 0, None)
        row = row.sel({BOUND: "estimate"}, drop=True) if ci is None else row
        rows.append(row.assign({"level": level} | only(fitted.dataset, "threshold", "n")))
    scan = joined(rows, "fraction")
    return scan.assign_coords(fraction=axis).drop_vars("failed_refits", errors="ignore")
