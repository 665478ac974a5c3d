"""What data a fit rests on, and how it was fitted, as labelled lines."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.extended import Extended
from xr_extremes.inference.kinds.interpolated import GAUGE_DISTANCE
from xr_extremes.plot.spans import spoken
from xr_extremes.record.calendar_blocks import blocks_per_year, covered, parse_freq, stored_season
from xr_extremes.record.stamps import block_start_years
from xr_extremes.record.time_axis import UNDATED
from xr_extremes.schema import BLOCK, DURATION, SECTOR, Settings
from xr_extremes.summary.cells import (
    count_sites,
    has_fit,
    name_of,
    parts_of,
    read,
    selection_of,
)
from xr_extremes.summary.numbers import span
from xr_extremes.summary.words import (
    METHODS,
    MODELS,
    features,
    layers,
    lengths_in_words,
    threshold_text,
)

Line = tuple[str, str]

_NO_GAP = 1e-6


def units_of(fit: Fitted) -> str:
    """The units of its levels; empty if the record had none."""
    return str(fit.source_attrs.get("units", ""))


def observed_years(fit: Fitted) -> xr.Variable:
    """The years behind the sample of each cell; a year counts in full if its season was seen."""
    if "years" in fit.dataset:
        return fit.variable("years").compute()
    settings = fit.settings
    has_value = fit.variable("value").notnull().compute()
    if settings.sectors and SECTOR in has_value.dims:
        has_value = has_value.any(SECTOR)
    coverage = fit.variable("coverage").compute()
    counts = coverage.copy(data=covered(coverage.values, settings.min_coverage)) | has_value
    return counts.sum(BLOCK) / blocks_per_year(settings.freq, settings.months)


def observed_blocks(fit: Fitted) -> np.ndarray:
    """The starts, in years, of the blocks in which any cell has data."""
    seen = fit.variable("coverage") > 0
    anywhere = seen.any([dim for dim in seen.dims if dim != BLOCK]).values
    return np.asarray(block_start_years(fit.dataset[BLOCK].values)[anywhere])


def _period(fit: Fitted) -> Iterator[Line]:
    settings, starts = fit.settings, observed_blocks(fit)
    # The parts of a fit have lost the dates of their blocks.
    if not starts.size or settings.calendar == UNDATED or "time" not in fit.dataset:
        return
    length = parse_freq(settings.freq, stored_season(settings.months))[0]
    first, last = round(12 * starts.min()), round(12 * starts.max()) + length - 1
    ends = [
        f"{calendar.month_abbr[month % 12 + 1]} {month // 12}" if first % 12 else str(month // 12)
        for month in (first, last)
    ]
    yield "period", " to ".join(ends)


def _gaps(fit: Fitted) -> str:
    coverage = fit.variable("coverage").transpose(..., BLOCK).values
    coverage = np.nan_to_num(coverage.reshape(-1, coverage.shape[-1]))
    seen = coverage > 0
    within = np.maximum.accumulate(seen, 1) & np.maximum.accumulate(seen[:, ::-1], 1)[:, ::-1]
    if not (has_data := seen.any(axis=1)).any():
        return "there are no data at all"
    coverage, within = coverage[has_data], within[has_data]
    months = parse_freq(fit.settings.freq, stored_season(fit.settings.months))[0]
    block = "year" if months == 12 else "block"
    # A record may start or end within a block, and a fit cannot tell that from a gap.
    order, length = within.cumsum(axis=1), within.sum(axis=1, keepdims=True)
    is_outer = within & ((order == 1) | (order == length)) & (length > 2)
    partial = is_outer & (coverage < 1 - _NO_GAP)
    missing = 1 - coverage.mean(axis=1, dtype=float, where=within & ~partial)
    has_gaps = missing.max() >= _NO_GAP
    text = f"{span(100 * missing.clip(0), '.3g')}% of the time" if has_gaps else "none"
    if partial.any():
        text += f", not counting an incomplete first or last {block}"
    elif has_gaps:
        text += f", from the start of the first {block} to the end of the last"
    least = fit.settings.min_coverage
    if (dropped := (within & ~covered(coverage, least)).sum(axis=1)).any() and least:
        blocks = block + "s" * int(dropped.max() > 1)
        text += f"; {span(dropped, '.0f')} {blocks} left out for being under {least:.0%} complete"
    return text


def _sampling(settings: Settings) -> str:
    seconds = pd.Timedelta(settings.separation or 0).total_seconds()
    apart = f", at least {lengths_in_words(spoken(seconds))} apart" if seconds else ""
    extreme = "lowest" if settings.minima else "highest"
    if settings.sampling == "top":
        return f"the {extreme} {100 * settings.fraction:g}% of all values"
    if settings.threshold_rule:
        what = "troughs below" if settings.minima else "peaks over"
        runs = ", one for each run beyond it" if settings.decluster == "runs" else ""
        return f"{what} a threshold{runs}{apart}"
    length, first = parse_freq(settings.freq, stored_season(settings.months))
    block = {1: "month", 12: "year"}.get(length, f"block of {length} months")
    start = f", starting in {calendar.month_name[first + 1]}" if first and length > 1 else ""
    return f"the {extreme} value of each {block}{start}{apart}"


def _of_sample(fit: Fitted) -> Iterator[Line]:
    settings, data = fit.settings, fit.dataset
    yield from _period(fit)
    years = observed_years(fit).values
    yield "years observed", span(years[years > 0]) if (years > 0).any() else "0"
    yield "gaps", _gaps(fit)
    count = fit.variable("value").count(settings.value_dim).values
    each = " in each sector" if settings.sectors else ""
    yield "sample size", (span(count[count > 0], ",.0f") if count.any() else "0") + each
    if "threshold" in data:
        height = f"{span(data['threshold'].values, '.6g')} {units_of(fit)}".strip()
        yield "threshold", height + threshold_text(settings.threshold_rule)
        rate = (fit.variable("value").count(settings.value_dim) / observed_years(fit)).values
        yield "rate", f"{span(rate, '.3g')} values a year{each}"


def _of_data(fit: Fitted) -> Iterator[Line]:
    settings, data = fit.settings, fit.dataset
    if settings.record:
        yield "record", lengths_in_words(settings.record)
    if settings.months:
        months = (calendar.month_abbr[int(month)] for month in settings.months.split(","))
        yield "months", ", ".join(months)
    if settings.freq:
        yield "sample", _sampling(settings)
    if fit.has_sample:
        yield from _of_sample(fit)
    elif not parts_of(fit):
        yield "sample size", "this fit holds no sample"
    if settings.resolution:
        yield "rounding", f"values were spread over their steps of {settings.resolution:g}"
    if GAUGE_DISTANCE.name in data:
        distance = fit.variable(GAUGE_DISTANCE.name).where(has_fit(fit))
        yield "nearest gauge", f"{span(distance.values, '.3g')} km"
    if isinstance(fit.kind, Extended):
        storms = span(data["storms"].values, ".0f")
        yield "overlap", f"{span(data['overlap'].values, '.3g')} years, with {storms} storms"


def _variable(fit: Fitted) -> str:
    """Its name and its description, or only the description if that starts with the name."""
    name, described = fit.settings.variable, str(fit.source_attrs.get("long_name", ""))
    if f"{described} ".startswith(f"{name} "):
        return described or "unnamed"
    return ": ".join(filter(None, [name, described]))


def _of_cells(fit: Fitted) -> Iterator[Line]:
    settings, data = fit.settings, fit.dataset
    yield "variable", _variable(fit)
    yield "units", units_of(fit) or "not stated"
    sites, selection = count_sites(fit), selection_of(fit)
    if sites > 1:
        yield "sites", f"{sites:,}" + (f", all with {selection}" if selection else "")
    elif selection:
        yield "site", selection
    if settings.sectors:
        yield "sectors", f"{settings.sectors} sectors of direction"
    if DURATION in data.dims:
        listed = (name_of(data, {DURATION: i}) for i in range(data.sizes[DURATION]))
        yield "durations", ", ".join(listed)
    if settings.statistic:
        corrected = ", corrected for the time step" if settings.step_correction else ""
        yield "values", f"the {settings.statistic} over each duration{corrected}"


def _of_model(fit: Fitted) -> Iterator[Line]:
    kinds = layers(fit.kind)
    settings = kinds[0].settings
    if not parts_of(fit):
        of_minima = ", of minima" if settings.minima else ""
        yield "model", MODELS.get(settings.dist, settings.dist) + of_minima
        fallback = f", or {METHODS[settings.fallback]} if that fails" if settings.fallback else ""
        yield "method", METHODS.get(settings.method, settings.method) + fallback
    if settings.power:
        yield "power", f"the values were raised to the power {span(fit.dataset['power'].values)}"
    for kind in kinds:
        yield from features(kind)


def _with_parts(fit: Fitted, of_model: bool) -> Iterator[Line]:
    yield from (_of_model if of_model else _of_data)(fit)
    for name, part in parts_of(fit).items():
        yield from ((f"{name}: {label}", text) for label, text in _with_parts(part, of_model))


def data_facts(fit: xr.Dataset) -> list[Line]:
    """The data that were used, as (label, text). Where cells differ, the text gives the range."""
    fitted = read(fit)
    return [*_of_cells(fitted), *_with_parts(fitted, of_model=False)]


def model_facts(fit: xr.Dataset) -> list[Line]:
    """The model and how it was fitted, as (label, text)."""
    return list(_with_parts(read(fit), of_model=True))


def facts(fit: xr.Dataset) -> list[Line]:
    """`data_facts`, and then `model_facts`."""
    fit = read(fit).dataset
    return [*data_facts(fit), *model_facts(fit)]
