"""The keyword options that methods pass on, declared once for editors and type checkers.

A method spells out the options that are used most, and types the rest as ``**options:
Unpack[...]``. A name cannot be both, so the groups come in two sizes: ``...Extras`` for a method
that spells out the main options, and ``...Options`` for one that does not.

The docstrings of `fit`, `block_maxima`, `peaks` and `top_values` say what each option means.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypedDict

import xarray as xr

from xr_extremes.inference.regional.layout import RegionalOption
from xr_extremes.record.calendar_blocks import Months
from xr_extremes.record.directions import SectorsLike
from xr_extremes.record.durations import Duration


class RecordExtras(TypedDict, total=False):
    """The rarer options that every sampler takes."""

    pool: str | Sequence[str] | None
    years: float | xr.DataArray | None
    resolution: float | None


class RecordOptions(RecordExtras, total=False):
    """The options that every sampler takes."""

    var: str | None
    dim: Hashable | None
    months: Months | None
    minima: bool
    step: Duration | None
    direction: xr.DataArray | str | None
    sectors: SectorsLike | None


class BlockExtras(RecordExtras, total=False):
    """The rarer options of `block_maxima`."""

    min_coverage: float


class BlockOptions(RecordOptions, BlockExtras, total=False):
    """The options of `block_maxima`."""

    freq: str
    separation: Duration | None


class PeakExtras(RecordExtras, total=False):
    """The rarer options of `peaks`."""

    decluster: str
    max_events: int | None


class PeakOptions(RecordOptions, PeakExtras, total=False):
    """The options of `peaks`."""

    threshold: float | xr.DataArray | str | None
    quantile: float | None
    rate: float | None
    separation: Duration | None


class TopExtras(RecordExtras, total=False):
    """The rarer options of `top_values`."""

    extremal_index: float | xr.DataArray | None
    variance_factor: float | xr.DataArray | None
    max_lag: int | None


class TopOptions(RecordOptions, TopExtras, total=False):
    """The options of `top_values`, but for `fraction`."""


class SamplingExtras(BlockExtras, PeakExtras, TopExtras, total=False):
    """The rarer options of all samplers."""


class ModelOptions(TypedDict, total=False):
    """The options of `fit` that set the model, but for `dist`, `method` and the trend."""

    shape: float | xr.DataArray | xr.Dataset | None
    power: float | xr.DataArray | str | None
    fallback: str | None
    zeros: bool | float | None


class TrendOptions(TypedDict, total=False):
    """The options of `fit` that let the model change."""

    trend: str | Mapping[str, str | int] | None
    covariate: xr.DataArray | xr.Dataset | Mapping[str, xr.DataArray] | None


class RegionalOptions(TypedDict, total=False):
    """The option of `fit` that lets cells borrow from each other."""

    regional: "RegionalOption | None"


class FitExtras(ModelOptions, TrendOptions, SamplingExtras, total=False):
    """The options of `fit`, but for `dist`, `method`, `regional` and the main sampling options."""


class TailFitOptions(ModelOptions, RegionalOptions, TopOptions, total=False):
    """The options of `fit` for the top values, but for `dist`, `method` and `fraction`."""


class StationaryFitOptions(
    ModelOptions, RegionalOptions, BlockOptions, PeakOptions, TopOptions, total=False
):
    """The options of `fit`, but for `dist`, `method` and the trend."""

    fraction: float


class FitOptions(StationaryFitOptions, TrendOptions, total=False):
    """The options of `fit`, but for `dist` and `method`."""
