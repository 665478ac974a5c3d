"""What was observed: the years with data, and the extremes taken from them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xr_extremes.declared import CARRIED_NAMES
from xr_extremes.plot.availability import availability as plot_availability
from xr_extremes.plot.lanes import value_label
from xr_extremes.plot.maxima import maxima
from xr_extremes.record.calendar_blocks import covered, parse_freq, stored_season
from xr_extremes.record.stamps import days_of, decimal_year
from xr_extremes.report.blocks import Block, Entry, Note, Picture, Table, Text
from xr_extremes.report.dates import event_dates
from xr_extremes.report.pictures import picture
from xr_extremes.report.study import Study
from xr_extremes.report.wording import counted
from xr_extremes.schema import BLOCK, DURATION, SECTOR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LISTED = 10
_MOST_SITES = 500
_LONGEST_NAME = 32
# Top values nearer than this to a larger one belong to its storm: the default of `peaks`.
_STORM_DAYS = 4


def why_no_rows(study: Study) -> str:
    """What makes the picture of availability unreadable."""
    if study.sites <= _MOST_SITES:
        return ""
    return "The sites are too many to show each one's years. 'Data and model' gives their range."


def availability(study: Study) -> list[Block]:
    """The share of each block that has data."""
    settings = study.fit.settings
    # Durations repeat the years of their record.
    data = study.fit.dataset.isel({DURATION: 0} if DURATION in study.lane_dims else {}, drop=True)
    least = settings.min_coverage
    shares = data["coverage"].fillna(0).values
    empty = int((shares == 0).sum())
    short = int(((shares > 0) & ~covered(shares, least)).sum())
    months = parse_freq(settings.freq, stored_season(settings.months))[0]
    unit = "year" if months == 12 else f"{months}-month block"
    rows = shares.size // data.sizes[BLOCK]
    told = f"The time axis spans {counted(data.sizes[BLOCK], unit)}. "
    told += f"Over all sites that makes {shares.size:,}. " if rows > 1 else ""
    told += f"There are no data for {empty:,} of them" if empty else "All have data"
    if least and short:
        told += f", and the fit leaves out {short:,} with under {100 * least:.10g}% of the data"
    told += "." if least else ". Each counts for the time that was observed in it."

    def draw(figure: Figure) -> None:
        ax = plot_availability(data, figure.subplots(), {})
        names = [label.get_text() for label in ax.get_yticklabels()]
        if any(len(name) > _LONGEST_NAME for name in names):  # they would leave the plot no room
            ax.set_yticks(ax.get_yticks(), [_shortened(name) for name in names])
        figure.axes[-1].set_ylabel("coverage")  # its own label is taller than one row

    drawn = picture(
        draw,
        min(1.5 + 0.11 * rows, 6),
        "The share of each year that has data",
        f"Blue years have data{', orange ones too little,' if least else ''} and white ones none. "
        "A gap matters most if it hides a great event, such as one that broke the instrument.",
    )
    return [Text(told), drawn]


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def sample(study: Study) -> list[Block]:
    """The extremes against time, and the largest by name."""
    return [*_picture(study), *_largest(study)]


def _picture(study: Study) -> list[Picture]:
    alt = "The extremes of the sample against time"
    if study.fit.settings.sampling == "top" or SECTOR in study.fit.core:
        caption = "Each dot is one value of the sample; one storm may give several."
        return [picture(lambda figure: _scatter(study, figure), 2.8, alt, caption)]
    lane, caption = study.lane, f"Each dot is one value of the sample{study.of_lane}. "
    if study.lane_is_fitted:
        data, periods = lane.dataset, [study.period]
        caption += f"The solid line is the {study.level_name}, which few dots or none should pass."
    else:
        data, periods = _sample_alone(lane.dataset), None

    def draw(figure: Figure) -> None:
        maxima(data, periods, None, figure.subplots(), {})

    return [picture(draw, 3.1, alt, caption)]


def _sample_alone(fit: xr.Dataset) -> xr.Dataset:
    """What a failed fit carries, so that it can be drawn without levels."""
    return fit[[name for name in CARRIED_NAMES if name in fit]].assign_attrs(extremes_kind="sample")


def _scatter(study: Study, figure: Figure) -> None:
    data, settings, ax = study.lane.dataset, study.fit.settings, figure.subplots()
    value, time = xr.broadcast(data["value"], data["time"])
    ax.plot(decimal_year(time.values.ravel(), settings.calendar), value.values.ravel(), "k.", ms=3)
    ax.set(xlabel="year", ylabel=value_label(settings.variable, value.attrs))
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    ax.grid(alpha=0.3)


def _apart(order: np.ndarray, days: np.ndarray) -> np.ndarray:
    """The first few of `order` that are not in the storm of an earlier one."""
    kept: list[int] = []
    while order.size and len(kept) < _LISTED:
        kept.append(order[0])
        order = order[1:][~(np.abs(days[order[1:]] - days[order[0]]) < _STORM_DAYS)]
    return np.array(kept, int)


def _largest(study: Study) -> list[Block]:
    settings = study.fit.settings
    # Sectors share their units, so all compete. Durations do not.
    by_duration = DURATION in study.lane_dims
    data = (study.lane if by_duration else study.fit).dataset
    value, time = data["value"], data["time"].broadcast_like(data["value"])
    values, times = value.values.ravel(), time.transpose(*value.dims).values.ravel()
    order = np.argsort(-settings.sign * values, kind="stable")[
        : np.count_nonzero(~np.isnan(values))
    ]
    repeats = settings.sampling == "top" or SECTOR in value.dims
    order = _apart(order, days_of(times, settings.calendar)) if repeats else order[:_LISTED]
    dates = event_dates(times, order, data)
    head = ["Rank", "When", study.with_units("Value")]
    rows: list[list[str | Entry]] = [
        [str(rank + 1), date, Entry(study.number(values[i]))]
        for rank, (i, date) in enumerate(zip(order, dates, strict=True))
    ]
    if SECTOR in value.dims:
        sectors = value[SECTOR].broadcast_like(value).transpose(*value.dims).values.ravel()
        head.append("Sector")
        rows = [[*row, Entry(f"{sectors[i]:g}°")] for row, i in zip(rows, order, strict=True)]
    caption = f"The {'lowest' if settings.minima else 'largest'} events"
    caption += study.of_lane if by_duration else ""
    caption += f", at least {_STORM_DAYS} days apart" if repeats else ""
    check = "These events weigh most in the answer. Check that each is real, and no faulty reading."
    return [Table(caption, head, rows), Note(check)]
