"""The levels, and what they mean."""

import numpy as np
import xarray as xr

from xr_extremes.kernels import status
from xr_extremes.report.blocks import Block, Entry, Lead, Note, Table, Text
from xr_extremes.report.study import Study
from xr_extremes.report.wording import (
    capitalised,
    entry,
    estimate,
    lane_labels,
    period_name,
)
from xr_extremes.schema import BOUND, DURATION, PERIOD, SECTOR
from xr_extremes.summary.cells import is_few, name_of, place_at
from xr_extremes.summary.facts import observed_years
from xr_extremes.summary.statuses import codes_of

_LIFETIME = 50
# More columns of levels than this do not fit on A4, and go into a further table.
_MOST_COLUMNS = 6


def answer(study: Study) -> list[Block]:
    """One sentence, the table, and how to read it."""
    if study.sites > 1 and not is_few(study.fit):
        tables = _range_of_sites(study)
    elif estimate(study.levels).ndim > 1:
        tables = by_site(study)
    else:
        tables = [_by_period(study)]
    how = f"Intervals: {study.table.attrs['interval']}".removesuffix(".")
    return [Lead(_headline(study)), *tables, Text(_meaning(study)), Note(f"{how}.")]


def _headline(study: Study) -> str:
    level, name = study.levels.isel({PERIOD: -1}), study.level_name
    middle = estimate(level)
    if climate := study.table.attrs["climate"]:
        name += f" in the climate of {climate}"
    if middle.isnull().all():
        return f"There is no {name}. The doubts below say why."
    if middle.ndim:
        low, high = (place_at(middle, int(f(middle.values))) for f in (np.nanargmin, np.nanargmax))
        ends = [f"{study.quantity(float(middle[p]))} ({name_of(middle, p)})" for p in (low, high)]
        return f"The {name} runs from {ends[0]} to {ends[1]}."
    told = f"The {name} is {study.quantity(float(middle))}"
    if study.ci is None:
        return f"{told}."
    _, lower, upper = level.values
    interval = (
        f"{100 * study.ci:.10g}% interval of {study.number(lower)} to {study.quantity(upper)}"
    )
    return f"{told}, with a {interval}."


def _meaning(study: Study) -> str:
    fit, years = study.fit, study.period
    passed = "undercut" if fit.settings.minima else "exceeded"
    if fit.model.annual_chance:
        told = f"The {study.level_name} is {passed} with a chance of 1 in {years:,.10g} each year"
    else:
        told = f"The {study.level_name} is {passed} once in {period_name(years)} on average"
    chance = -np.expm1(-_LIFETIME * fit.model.exceedance_rate(np.array(years)))
    share = "over 99" if chance > 0.99 else f"{100 * chance:.2g}"
    told += f". In a steady climate, that is a chance of {share}% within {_LIFETIME} years."
    if fit.settings.zeros and (estimate(study.levels) == 0).any():
        told += " A level of zero means that dry years alone decide it, and its period says little."
    if SECTOR in study.levels.coords and fit.settings.sectors:
        told += (
            " Each level holds for its own sector alone, and is passed more often from all "
            "directions together: combine_sectors gives the level for those."
        )
    if study.ci:
        told += " An interval shows how far off a level may be, even if the model is right."
    if fit.kind.takes_at and study.request.at is None:
        told += " The fit has a trend; at= chooses another climate."
    return told


def _by_period(study: Study) -> Table:
    head = ["Return period", study.with_units("Level")]
    if study.ci:
        head += [
            f"{side} end of the {100 * study.ci:.10g}% interval" for side in ("Lower", "Upper")
        ]
    rows: list[list[str | Entry]] = [
        [period_name(years), *(Entry(study.number(value)) for value in level.values.ravel())]
        for years, level in zip(study.periods, study.levels.transpose(PERIOD, ...), strict=True)
    ]
    return Table(study.with_units("Return levels"), head, rows)


def by_site(study: Study) -> list[Table]:
    """The levels of each cell, with each site's years, and the status unless all are fitted."""
    fit, more = study.fit, {}
    if fit.has_sample and study.sites > 1:
        years = observed_years(fit)
        more["Years"] = years.copy(data=np.char.mod("%.6g", years.values.astype(float).round(1)))
    if ((codes := codes_of(fit)) != status.OK).any():
        remarks = [words if code else "" for code, (_, words) in sorted(status.MEANINGS.items())]
        more["Remark"] = codes.copy(data=np.array(remarks)[codes.values])
    return by_cell(study.levels, study.levels_caption(), more, study.decimals)


def by_cell(
    levels: xr.DataArray,
    caption: str,
    more: dict[str, xr.Variable] | None = None,
    decimals: int = 0,
) -> list[Table]:
    """A row for each cell, with a column for each period and for each of `more`."""
    cells = [dim for dim in levels.dims if dim not in (PERIOD, BOUND)]
    cells.sort(key=lambda dim: dim in (SECTOR, DURATION))
    levels = levels.transpose(*cells, PERIOD, ...)
    like = estimate(levels).isel({PERIOD: 0}, drop=True)
    numbers = levels.values.reshape(like.size, levels.sizes[PERIOD], -1)
    further = [one.set_dims(dict(like.sizes)).values.ravel() for one in (more or {}).values()]
    names = [[name, *(str(one[i]) for one in further)] for i, name in enumerate(lane_labels(like))]
    rows = [[entry(*level, decimals=decimals) for level in cell] for cell in numbers]
    head = [capitalised(", ".join(map(str, cells))), *(more or {})]
    return _tables(caption, head, names, levels[PERIOD].values.tolist(), rows)


def _tables(
    caption: str,
    head: list[str],
    names: list[list[str]],
    periods: list[float],
    rows: list[list[Entry]],
) -> list[Table]:
    parts = np.array_split(np.arange(len(periods)), -(-len(periods) // _MOST_COLUMNS))
    return [
        Table(
            caption,
            [*head, *(period_name(periods[i]) for i in part)],
            [[*name, *(row[i] for i in part)] for name, row in zip(names, rows, strict=True)],
        )
        for part in parts
    ]


def _range_of_sites(study: Study) -> list[Table]:
    table = study.table.sort_values(PERIOD, kind="stable")
    head = ["Return period", "Among the sites", "Where", study.with_units("Level")]
    head += [f"{100 * study.ci:.10g}% interval"] if study.ci else []
    rows: list[list[str | Entry]] = []
    for row in table.to_dict("records"):
        level = entry(row["estimate"], row["lower"], row["upper"], decimals=study.decimals)
        numbers = [Entry(level.text), *([Entry(level.under)] if study.ci else [])]
        rows.append([period_name(row[PERIOD]), row["cell"], row["at"], *numbers])
    return [Table("The lowest, middle and highest return level", head, rows)]
