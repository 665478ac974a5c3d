"""The whole summary of a fit, as one table."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.inference.arguments import Numbers
from xr_extremes.inference.climates import At
from xr_extremes.inference.levels import check_level_options
from xr_extremes.summary.cells import listening, loaded, noun, read
from xr_extremes.summary.doubts import doubts_of, nothing_found
from xr_extremes.summary.facts import Line, data_facts, model_facts
from xr_extremes.summary.levels import levels
from xr_extremes.summary.parameters import parameters
from xr_extremes.summary.printing import COLUMNS, Summary
from xr_extremes.summary.statuses import statuses

Row = tuple[str, str, float, float, float, str, str]


def _text_rows(section: str, lines: Iterable[Line]) -> Iterator[Row]:
    return ((section, label, np.nan, np.nan, np.nan, "", text) for label, text in lines if text)


def _number_rows(section: str, table: pd.DataFrame, names: Iterable[str]) -> Iterator[Row]:
    explained = set()
    for name, row in zip(names, table.to_dict("records"), strict=True):
        meaning = "" if name in explained else row.get("meaning", "")
        explained.add(name)
        text = "; ".join(filter(None, (row["at"] and f"at {row['at']}", meaning)))
        item = f"{name}, {row['cell']}" if row["cell"] else name
        yield section, item, row["estimate"], row["lower"], row["upper"], row["units"], text
    yield from _text_rows(section, [("interval", table.attrs["interval"])])


def _outcome(fit: xr.Dataset) -> str:
    counts, cells = statuses(fit), noun(read(fit))
    if (total := sum(counts.values())) == 1:
        return next(iter(counts))
    if len(counts) == 1:
        return f"{next(iter(counts))} at all {total:,} {cells}"
    first, *others = (f"{words} at {count:,}" for words, count in counts.items())
    return "; ".join([f"{first} of {total:,} {cells}", *others])


def summary(
    fit: xr.Dataset | xr.DataArray,
    periods: Numbers,
    ci: float | None,
    *,
    interval: str | None = None,
    seed: int = 0,
    replicates: int | None = None,
    at: At | None = None,
) -> pd.DataFrame:
    """The data, the model, the parameters, the levels and the doubts."""
    check_level_options(periods, ci, interval, seed, replicates)
    fit = loaded(fit)
    # A sample that is too large for memory can warn whenever it is read.
    with listening() as heard:
        found = levels(fit, periods, ci, interval=interval, seed=seed, replicates=replicates, at=at)
        estimates, data = parameters(fit, ci, seed=seed), data_facts(fit)
    doubts = doubts_of(fit, found, [*estimates.attrs["warnings"], *map(str, heard)])
    climate = found.attrs["climate"]
    if climate:
        climate = f"the levels hold for {climate}" + ("; choose another with at=" * (at is None))
    numbered = [(str(number), text) for number, text in enumerate(doubts, 1)]
    rows = [
        *_text_rows("data", data),
        *_text_rows("model", [*model_facts(fit), ("status", _outcome(fit))]),
        *_number_rows("parameters", estimates, estimates["parameter"]),
        *_number_rows("levels", found, (f"{year:.10g} years" for year in found["return_period"])),
        *_text_rows("levels", [("climate", climate)]),
        *_text_rows("doubts", numbered or [("none", nothing_found(fit))]),
    ]
    # With levels in the order of the rows, pandas takes the index for sorted, and looks up quietly.
    codes, names = zip(
        *(pd.factorize(pd.Index([row[i] for row in rows])) for i in (0, 1)), strict=True
    )
    index = pd.MultiIndex(names, codes, names=["section", "item"])
    return Summary([row[2:] for row in rows], index, COLUMNS)
