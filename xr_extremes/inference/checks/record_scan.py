"""The record-maximum check against the threshold."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from xr_extremes.inference.arguments import Numbers, number_axis, read_thresholds
from xr_extremes.inference.checks import candidates
from xr_extremes.inference.checks.goodness import require_distribution
from xr_extremes.inference.checks.results import joined
from xr_extremes.inference.fit_options import Options
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.stages import fit_of
from xr_extremes.inference.stationary_fit import fit_sample
from xr_extremes.models.table import models_named
from xr_extremes.sampling.table import options_of
from xr_extremes.schema import kind_of, only

_RATE_ATTRS = {"long_name": "peaks per year", "units": "year-1"}


def _lowest_fit(data: xr.Dataset | xr.DataArray, lowest: Options, options: Options) -> Fitted:
    """The fit whose sample holds those of all thresholds; `lowest` takes that from a record."""
    is_record = kind_of(data) == "record"
    if is_record:
        rows = models_named(options.get("dist") or "gpd")
        of_peaks = any(row.sampling == "peaks" for row in rows) and "fraction" not in options
    else:
        of_peaks = data.attrs.get("sampling") == "peaks"
    if not of_peaks:
        raise ValueError(
            "thresholds= and rates= are for storm peaks. Check the record with dist='gpd' or "
            "dist='exponential', and without fraction=."
        )
    if is_record:
        own = candidates.THRESHOLD_OPTIONS & set(options)
        options = options | {"dist": options.get("dist") or "gpd"} | ({} if own else lowest)
    fit = fit_of(data, options)
    require_distribution(fit, "The record check")
    candidates.require_nested(fit.dataset)
    return fit


def _refitted(fit: Fitted, threshold: xr.Variable) -> Fitted:
    fixed = ["power", *(["shape", "shape_error"] if fit.settings.fixed_shape else [])]
    sample = candidates.above(fit.dataset.assign(fit.sample()), threshold)
    # High thresholds leave too few peaks by design; those cells are NaN.
    return Fitted.of(fit_sample(sample, fit.settings, only(fit.inputs(), *fixed), quiet=True))


def record_scan(
    data: xr.Dataset | xr.DataArray,
    thresholds: Numbers | None,
    rates: Numbers | None,
    check: Callable[[Fitted], xr.Dataset],
    options: Options,
) -> xr.Dataset:
    """The result of `check` at each of the `thresholds`, or else at each of the `rates`."""
    if rates is None:
        assert thresholds is not None
        sampling = only(options, *options_of("peaks"))
        given = read_thresholds(thresholds, data, sampling)
        fit = _lowest_fit(data, {"threshold": candidates.lowest_of(given, options)}, options)
        about = {"long_name": "threshold"} | only(fit.source_attrs, "units")
        axis, beside = xr.Variable("threshold", given, about), "rate"
        levels = candidates.given_thresholds(fit.dataset, given)
    else:
        others = thresholds is not None or candidates.THRESHOLD_OPTIONS & set(options)
        if others or kind_of(data) != "record":
            raise ValueError(
                "rates= sets the thresholds, and needs the record itself. Call it on that, and "
                "leave out thresholds=, threshold=, quantile= and rate=."
            )
        given = np.atleast_1d(number_axis("rates", rates, "rate", _RATE_ATTRS).values)
        if (given <= 0).any():
            raise ValueError("rates= must be positive numbers of peaks a year, such as [1, 2, 4].")
        fit = _lowest_fit(data, {"rate": float(given.max())}, options)
        axis, beside = xr.Variable("rate", given, _RATE_ATTRS), "threshold"
        levels = candidates.rate_thresholds(fit.dataset, given)
    rows = []
    for level in levels:
        refit = _refitted(fit, level)
        rows.append(check(refit).assign({name: refit.variable(name) for name in (beside, "n")}))
    return joined(rows, str(axis.dims[0])).assign_coords({axis.dims[0]: axis})
