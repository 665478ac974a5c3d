"""Fit a model to every cell of a record or a sample."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import xarray as xr

from xr_extremes.cells import is_lazy, per_cell
from xr_extremes.declared import LEVEL_INDEX
from xr_extremes.inference.doubts.sample import watch_sample
from xr_extremes.inference.dry_blocks import read_zeros
from xr_extremes.inference.fit_options import (
    Options,
    Power,
    Shape,
    TrendOption,
    check_zeros,
    choose_model,
    model_settings,
    read_trend,
)
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.integrity import unspread, with_checked_sample
from xr_extremes.inference.kinds.borrowed import lend_shape
from xr_extremes.inference.regional.fit import fit_regional, layout_for, regional_method
from xr_extremes.inference.regional.layout import RegionalOption, is_wanted
from xr_extremes.inference.regional.trend_fit import fit_regional_trend, read_shared_trend
from xr_extremes.inference.scaling.fit import fit_scaled
from xr_extremes.inference.scaling.options import read_scaling, refuse_second_durations
from xr_extremes.inference.stationary_fit import fit_sample
from xr_extremes.inference.trend_times import Covariate
from xr_extremes.inference.trends.fit import add_trend
from xr_extremes.models.model import Model
from xr_extremes.sampling.table import Taken, take_samples
from xr_extremes.schema import (
    BLOCK,
    SAMPLE_DIMS,
    Settings,
    kind_of,
    sample_settings,
)
from xr_extremes.units import Units, is_labelled, number_in


@dataclass(frozen=True)
class Request:
    """A fit whose options have been checked: what it needs of the data, and how to `fit` that."""

    data: xr.Dataset | xr.DataArray
    sampling: str
    options: Options
    needs_parent: bool
    fit: Callable[[Taken], xr.Dataset]

    def samples(self, changes: Sequence[Options] = ()) -> Iterator[Taken]:
        """Its own sample, and from the same pass one for each of the `changes` to the options."""
        data, options = self.data, self.options
        if isinstance(data, xr.DataArray) or kind_of(data) == "record":
            return take_samples(
                data, self.sampling, options, changes, with_parent=self.needs_parent
            )
        if options:
            raise ValueError(
                f"{next(iter(options))}= does not apply to a sample that is already taken. If it "
                f"is a sampling option, give it when sampling the record."
            )
        if self.needs_parent:
            raise ValueError(
                "power='weibull' needs the whole record. Fit that, not a sample of it."
            )
        return iter([Taken(with_checked_sample(unspread(data)))])


def _powers(taken: Taken, power: Power | None) -> xr.Variable | None:
    if power is None or isinstance(power, str):
        return taken.parent_shape
    sample = taken.sample
    given = per_cell(
        "power", power, sample["coverage"].isel({BLOCK: 0}), Units.beside(sample["value"].attrs)
    )
    if not is_lazy(given) and (given <= 0).any():
        raise ValueError("power= must be positive, such as 2 for dynamic pressure.")
    return given


def _refuse_hopeless(sample: xr.Dataset, settings: Settings, model: Model) -> None:
    value, coverage = sample["value"], sample["coverage"]
    if BLOCK in value.dims and value.sizes[BLOCK] < model.fewest:
        raise ValueError(
            f"The record of {settings.subject} is too short: it has {value.sizes[BLOCK]} blocks, "
            f"and dist={model.name!r} needs {model.fewest} at the very least. Use a longer record."
        )
    if BLOCK not in value.dims and not is_lazy(value) and value.isnull().all() and coverage.any():
        cause = "the threshold lies beyond all data. Move it, or use rate= or quantile="
        raise ValueError(
            f"There are no peaks of {settings.subject} to fit: "
            f"{cause if settings.threshold_rule == 'given' else 'the record is too short'}."
        )


def _given_shape(
    shape: Shape, sample: xr.Dataset, settings: Settings, power: xr.Variable | None
) -> tuple[Settings, dict[str, xr.Variable]]:
    """A fixed or borrowed shape for each lane, and the settings that say which it is."""
    lanes = sample["value"].isel(dict.fromkeys(SAMPLE_DIMS, 0), missing_dims="ignore")
    if not isinstance(shape, xr.Dataset):
        return settings, {"shape": per_cell("shape", shape, lanes, Units.beside(lanes.attrs))}
    lent, error = lend_shape(Fitted.of(shape), settings, power)
    given = {
        "shape_error": per_cell("shape", error, lanes),
        "shape": per_cell("shape", lent, lanes),
    }
    return replace(settings, borrowed=1), given


def request_fit(
    data: xr.Dataset | xr.DataArray,
    dist: str | None = None,
    *,
    method: str | None = None,
    shape: Shape | None = None,
    power: Power | None = None,
    fallback: str | None = None,
    trend: TrendOption | None = None,
    covariate: Covariate | None = None,
    regional: RegionalOption | None = None,
    zeros: bool | float | None = None,
    scaling: str | None = None,
    **options: Any,
) -> Request:
    """Check a fit of `dist` before any data are read; `options` are for sampling."""
    if scaling is not None:
        refuse_second_durations(data, options.get("durations"))
    # Without durations= to sample, `statistic` says what the maxima of a table are.
    is_table = scaling is not None and options.get("durations") is None
    statistic = options.pop("statistic", None) if is_table else None
    model = choose_model(data, dist, method, options)
    scaling = read_scaling(
        scaling, model, method, shape, trend=trend, power=power, zeros=zeros, fallback=fallback
    )
    # A labelled value can only be read once the sample shows the units of the data.
    stated_dry = check_zeros(model, True if is_labelled(zeros) else zeros, shape, trend)
    if is_wanted(regional) and not scaling:
        method = regional_method(model, method, shape, fallback)
    chosen = model_settings(model, method, shape, power, fallback)
    if is_wanted(regional) and trend is not None:
        degrees = read_shared_trend(model, trend)
    else:
        degrees = read_trend(model, chosen, trend, covariate)
    if degrees and isinstance(shape, xr.Dataset):
        raise ValueError("A borrowed shape does not go with trend=. Give shape= a number.")

    def fit_taken(taken: Taken) -> xr.Dataset:
        sample, powers = taken.sample, _powers(taken, power)
        dry = stated_dry
        if is_labelled(zeros):
            needed = Units.of(sample["value"].attrs, difference=True)
            dry = read_zeros(number_in("zeros", zeros, needed))
        settings = replace(chosen.applied_to(sample_settings(sample)), zeros=dry)
        settings = replace(settings, index_of_level=int(LEVEL_INDEX.name in sample))
        _refuse_hopeless(sample, settings, model)
        sample = watch_sample(sample, covariate)
        if scaling:
            settings = replace(settings, scaling=scaling)
            return fit_scaled(
                sample, settings, shape, regional, statistic=statistic, seek_heaps=zeros is None
            )
        given = {} if powers is None else {"power": powers}
        if shape is not None:
            settings, of_shape = _given_shape(shape, sample, settings, powers)
            given |= of_shape
        # zeros=False says that they are ordinary values.
        seek_heaps = model.sampling == "blocks" and (zeros is None or bool(dry))
        obstacles = {"trend=": trend, "the borrowed shape=": isinstance(shape, xr.Dataset)}
        obstacle = next((option for option, used in obstacles.items() if used), "")
        fit_lanes = partial(
            fit_sample, sample, settings, given, seek_heaps=seek_heaps, obstacle=obstacle
        )
        if regional is not None and is_wanted(regional):
            layout = layout_for(regional, sample, settings)
            own = Fitted.of(fit_lanes(quiet=True))
            if degrees:
                return fit_regional_trend(own, layout, given, degrees, covariate)
            return fit_regional(own, layout, given)
        if not degrees:
            return fit_lanes()
        return add_trend(Fitted.of(fit_lanes(quiet=True)), degrees, covariate)

    return Request(data, model.sampling, options, isinstance(power, str), fit_taken)


def fit(data: xr.Dataset | xr.DataArray, dist: str | None = None, **options: Any) -> xr.Dataset:
    """Fit `dist`, with the `options` of `request_fit`."""
    request = request_fit(data, dist, **options)
    return request.fit(next(request.samples()))
