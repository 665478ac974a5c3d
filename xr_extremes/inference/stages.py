"""Let one call run on a record, a sample or a fit, and on each variable of a Dataset."""

from collections.abc import Callable

import xarray as xr

from xr_extremes.inference.fit import fit
from xr_extremes.inference.fit_options import Options
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.integrity import unspread, with_checked_sample
from xr_extremes.inference.scaling.between import at_durations
from xr_extremes.inference.scaling.edits import watch_edits
from xr_extremes.record.layouts.table import arranged
from xr_extremes.record.variables import records_in
from xr_extremes.sampling.table import take_sample
from xr_extremes.schema import DURATION, kind_of, sample_settings


def with_fit(
    data: xr.Dataset | xr.DataArray,
    evaluate: Callable[[Fitted], xr.DataArray],
    options: Options,
) -> xr.Dataset | xr.DataArray:
    """Evaluate the fit that `data` is, or that `options` make of it."""
    if isinstance(data, xr.DataArray) or kind_of(data) != "record":
        return evaluate(fit_of(data, options))
    data, options = arranged(data, options)
    direction = options.get("direction")
    records = records_in(data, options.pop("var", None), options.get("dim"), direction)
    results = {name: evaluate(fit_of(one, options)) for name, one in records.items()}
    return xr.Dataset(results)


def _wants_other_durations(data: xr.Dataset | xr.DataArray, options: Options) -> bool:
    """Whether `durations=` is for the results, as there are no windows left to sample."""
    if options.get("durations") is None:
        return False
    return kind_of(data) == "fit" or (DURATION in data.dims and bool(options.get("scaling")))


def fit_of(data: xr.Dataset | xr.DataArray, options: Options, dist: str | None = None) -> Fitted:
    """The fit that `data` is, or that `options` make of its one variable."""
    if _wants_other_durations(data, options):
        others = {name: option for name, option in options.items() if name != "durations"}
        return at_durations(fit_of(data, others, dist), options["durations"])
    if kind_of(data) != "fit":
        return Fitted.of(fit(data, **{"dist": dist, **options}))
    _refuse_options("fit", options)
    return watch_edits(Fitted.of(data))


def sample_of(
    data: xr.Dataset | xr.DataArray, sampling: str | None, options: Options
) -> xr.Dataset:
    """The sample that `data` is or carries, or that `options` take of it; None for any kind."""
    if isinstance(data, xr.DataArray) or kind_of(data) == "record":
        return take_sample(data, sampling or "blocks", **options)
    _refuse_options("sample", options)
    if sampling not in (None, found := sample_settings(data).sampling):
        raise ValueError(f"This needs the record or a sample of {sampling}, not one of {found}.")
    return with_checked_sample(unspread(data))


def _refuse_options(kind: str, options: Options) -> None:
    if options:
        raise ValueError(
            f"{next(iter(options))}= does not apply here: the {kind} is already made. "
            f"If it is an option for making one, give it at that step."
        )
