"""Values that look like an undeclared code for "missing". They are reported, and never masked.

Distance alone proves little, as the largest flood can be many times the next. So a value must lie
apart from the rest, and also be spelled like a code, or recur exactly.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from xr_extremes.schema import subject
from xr_extremes.warning import RecordWarning, warn

# Runs of nines, and the ends of the integer types, also as tenths, hundredths and thousandths.
_DIGITS = (999, 9999, 99999, 999999, 9999999, 8888, 32767, 32768, 65535, 2**31, 2**32)
_SIZES = [size for digits in _DIGITS for n in range(4) if (size := digits / 10**n) > 9]
# True values are 99 too often for that to count, unless it recurs.
_CODES = np.unique([-99, *_SIZES, *np.negative(_SIZES)])
_CODE_TOLERANCE = 3e-7  # the rounding of single precision
# Fewer distinct values than this have no range to measure a gap by.
_FEWEST_OTHERS = 5
_FEWEST_REPEATS = 3
_FEWEST_CELLS = 10
# Gaps, in ranges of the other values. With a shape of 0.4, a true maximum passes these in about one
# series of 30, of 2,000 and of 100,000.
_CLEAR, _FAR, _ABSURD = 3, 20, 100
_MOST_NAMED = 3


def is_spelled_as_code(values: np.ndarray) -> np.ndarray:
    """Which `values` are written like a code, such as 9999 or -99.9."""
    slack = _CODE_TOLERANCE * np.abs(values, dtype=float)
    with np.errstate(invalid="ignore"):  # for infinite values
        least = values - slack
    # Most data span few codes or none, and a search among those is several times as quick.
    ends = [end.reduce(least, axis=None, initial=np.nan) for end in (np.fmin, np.fmax)]
    first, last = np.searchsorted(_CODES[:-1], ends)
    codes = _CODES[first : last + 1]
    nearest = codes.take(np.searchsorted(codes, least), mode="clip")
    return np.asarray(np.abs(nearest - values) < slack)


@dataclass(frozen=True)
class _Apart:
    """The series whose highest value lies further above the others than those range."""

    series: np.ndarray
    top: np.ndarray
    runner_up: np.ndarray
    # The gap between the two, in ranges of the others.
    gap: np.ndarray


def _apart(table: np.ndarray, series: np.ndarray, top: np.ndarray) -> _Apart:
    """Those of `series`, which have a row of `table` each, whose `top` lies apart."""
    others = np.where(table == top[:, None], np.nan, table)
    runner_up, least = (end.reduce(others, axis=1) for end in (np.fmax, np.fmin))
    with np.errstate(all="ignore"):
        gap = (top - runner_up) / (runner_up - least)
    kept = np.flatnonzero(gap > 1)
    kept = kept[(np.diff(np.sort(others[kept])) > 0).sum(axis=1) + 1 >= _FEWEST_OTHERS]
    return _Apart(series[kept], top[kept], runner_up[kept], gap[kept])


def _occasions(is_top: np.ndarray, occasion: np.ndarray) -> np.ndarray:
    """On how many distinct occasions each series has its top."""
    when = np.sort(np.where(is_top, occasion, -1))
    return np.asarray((np.diff(when, prepend=-1) > 0).sum(axis=1))


def _lone_tops(
    table: np.ndarray, occasion: np.ndarray, glimpse: np.ndarray, sign: int
) -> np.ndarray:
    """The highest values of ``sign * table`` that look like codes."""
    end = (np.fmax if sign > 0 else np.fmin).reduce(table, axis=1, initial=np.nan)
    top = sign * end
    # Zero is a dry year or a calm, and infinity has a status of its own.
    usable = np.isfinite(top) & (top != 0)
    highest = top.max(where=usable, initial=-np.inf)
    is_code = is_spelled_as_code(end)
    is_top = table == end[:, None]
    # Counting in the narrowest type that cannot overflow is several times as quick.
    times = is_top.view(np.uint8).sum(axis=1, dtype=np.min_scalar_type(table.shape[1]))
    recurs = times >= _FEWEST_REPEATS
    series = np.flatnonzero(usable & (recurs | is_code | (top == highest)))
    # Where a code crowds out the rest of the sample, ordinary values stand in for these.
    own = sign * table[series]
    crowded = recurs[series] & ((own < top[series, None]).sum(axis=1) < 2 * _FEWEST_OTHERS)
    stand_ins = np.where(crowded[:, None], sign * glimpse[series], np.nan)
    found = _apart(np.hstack([own, stand_ins]), series, top[series])
    if not found.series.size:
        return found.top

    spelled = is_code[found.series]
    # On a large map some true maximum is 99.9 by chance, but then other cells have higher ones.
    of_all = found.top == highest
    beyond_all = found.top >= top.max(where=usable & ~is_code, initial=-np.inf)
    # Cells that are copies of each other also share their runner-up.
    in_many_cells = np.unique(found.runner_up[of_all]).size >= _FEWEST_CELLS
    next_of_all = top.max(where=usable & (top < highest), initial=-np.inf)
    absurd = (found.gap > _ABSURD) & (found.top - next_of_all > (found.top - found.runner_up) / 2)
    occasions = _occasions(is_top[found.series], occasion[found.series])
    recurs = (occasions >= _FEWEST_REPEATS) & (of_all | (found.gap > _CLEAR))
    # Resamples of one series share their top, which lies apart in only a few of them.
    mostly_apart = 2 * _times_in(found.top, found.top) > _times_in(found.top, top)
    return np.asarray(
        found.top[
            (spelled & (beyond_all | (found.gap > _FAR)))
            | (mostly_apart & (recurs | (of_all & (in_many_cells | absurd))))
        ]
    )


def _times_in(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """How often each of `values` occurs `among` others."""
    ordered = np.sort(among)
    return np.asarray(ordered.searchsorted(values, "right") - ordered.searchsorted(values))


def _unsampled_tops(sample: np.ndarray, glimpse: np.ndarray, sign: int) -> np.ndarray:
    """The codes at the end that a sample does not show, as -99.9 among winds.

    These are never maxima, but make a gap count as observed. The result is times `sign`.
    """
    glimpse = sign * glimpse
    top = np.fmax.reduce(glimpse, axis=1).astype(float)
    series = np.flatnonzero(is_spelled_as_code(sign * top))
    if not series.size:
        return top[series]
    # With the sample among the others, a storm that was glimpsed does not lie apart.
    found = _apart(np.hstack([glimpse[series], sign * sample[series]]), series, top[series])
    twice = (glimpse[found.series] == found.top[:, None]).sum(axis=1) > 1
    return np.asarray(found.top[twice | (found.gap > _FAR)])


def lone_codes(sample: np.ndarray, year: np.ndarray | None, glimpse: np.ndarray) -> set[float]:
    """The likely codes in a sample, or in a `glimpse` of a few steps; both as (series, value).

    Equal values in the same `year` may be one storm, and count once. Without it, all count.
    """
    occasion = np.broadcast_to(np.arange(sample.shape[1]) if year is None else year, sample.shape)
    found: set[float] = set()
    for sign in (1, -1):
        found.update((sign * _lone_tops(sample, occasion, glimpse, sign)).tolist())
        if glimpse.shape[1] > _FEWEST_OTHERS:
            found.update((sign * _unsampled_tops(sample, glimpse, sign)).tolist())
    return found


def lone_codes_in_field(values: np.ndarray, ends: np.ndarray) -> set[float]:
    """Those of `ends`, the lowest and highest of `values`, that are codes and lie apart."""
    found = set()
    for sign, end, is_code in zip((-1, 1), ends, is_spelled_as_code(ends), strict=True):
        if is_code:
            table = sign * values.reshape(1, -1)
            if _apart(table, np.zeros(1, int), np.array([sign * end])).series.size:
                found.add(float(end))
    return found


def warn_of_lone_codes(name: str, codes: Iterable[float]) -> None:
    """Name the likely codes, and how to mask them."""
    for code in sorted(codes, key=abs, reverse=True)[:_MOST_NAMED]:
        # Not a test for equality, which the rounding of the value would defeat.
        mask = f"abs(da {'-' if code > 0 else '+'} {abs(code):.7g}) > {1e-5 * abs(code):.1g}"
        warn(
            RecordWarning,
            f"The value {code:.7g} in {subject(name)} lies far beyond the other values, and looks "
            f"like a fill value or a code for missing, but was taken as data. If it is one, mask "
            f"it with `da.where({mask})`.",
        )
