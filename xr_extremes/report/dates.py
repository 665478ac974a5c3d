"""The times of a sample as text, in each of the forms they come in."""

import numpy as np
import xarray as xr

from xr_extremes.record.stamps import block_start_years, decimal_year
from xr_extremes.record.time_axis import UNDATED
from xr_extremes.schema import BLOCK, settings_of

_MINUTES_A_DAY = 1440


def event_dates(times: np.ndarray, chosen: np.ndarray, fit: xr.Dataset) -> list[str]:
    """The `chosen` among `times`, no more precise than all of those are."""
    calendar = settings_of(fit).calendar
    years = decimal_year(times, calendar)
    known = np.isfinite(years)
    if calendar == UNDATED and times.dtype.kind != "M":
        texts = [f"{years[i]:.2f}".removesuffix(".00") for i in chosen]
        texts = [f"year {text}" for text in texts]
    else:
        # A table of annual maxima stamps each with the start of its year, which is no date.
        starts = block_start_years(fit[BLOCK].values)
        by_year = np.isin(years[known], starts).all()
        all_texts = [_minute(time) for time in times[known]]
        by_day = len({text[-5:] for text in all_texts}) == 1
        cut = len("-01-01 00:00") if by_year else len(" 00:00") if by_day else 0
        texts = [_minute(times[i])[: -cut or None] if known[i] else "" for i in chosen]
    return [text if known[i] else "unknown" for text, i in zip(texts, chosen, strict=True)]


def _minute(time: np.datetime64 | float) -> str:
    if isinstance(time, np.datetime64):
        return str(np.datetime_as_string(time, "m")).replace("T", " ")
    # Other calendars keep their times as numbers, YYYYMMDD.fraction.
    day = int(time)
    minutes = min(round((time - day) * _MINUTES_A_DAY), _MINUTES_A_DAY - 1)
    date = f"{day // 10_000:04d}-{day // 100 % 100:02d}-{day % 100:02d}"
    return f"{date} {minutes // 60:02d}:{minutes % 60:02d}"
