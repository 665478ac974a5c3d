"""Tell from its times what kind of record this is: see `record.cadence`."""

import numpy as np

from xr_extremes.record import durations
from xr_extremes.record.cadence import Cadence, ChangingStep, EventList, PeriodMaxima
from xr_extremes.record.durations import Duration, in_words
from xr_extremes.record.time_axis import TimeAxis

# Steps that differ by this factor are not the same step.
_UNEVEN = 1.22
# Calendar months differ from their mean length by less than this share.
_MONTH_SLACK = 0.1
# Stamps this near the same place in their months are labels, not the dates of events.
_SAME_PLACE = 0.15
# With fewer spacings, some may be alike by chance. Random events put a sixth near their median.
_FEWEST_ALIKE, _MANY_SPACINGS = 12, 50
# The share of the record's time that may pass at another step than the usual one.
_MOST_AT_OTHER_STEP = 0.02
# Rows that fill less of their months are the stormy steps of a record, not the record.
_LEAST_FILL = 0.2
# The shares of all periods that must have a value, for dated values to be one a period beyond
# doubt. Storms that are rare enough never to share a year leave most years empty.
_MOST_PERIODS, _MOST_YEARS = 0.8, 0.6
# Years are likeliest to start in January, then in the usual first months of a water year.
_LIKELY_STARTS = (0, 9, 10, 8, 6, 3)

SPARSE_YEARS = (
    "Many years of {name} have no value. It is read as annual maxima with those years missing; "
    "step='1YS' confirms that. If it lists the storms over some threshold instead, these levels "
    "are too high: fit dist='gpd' or 'exponential' with that threshold=, and the length of the "
    "record as years=."
)


def find_cadence(axis: TimeAxis, step: Duration | None, name: str) -> Cadence:
    """The cadence that `step` states, or else the one that the times show."""
    if step is not None:
        return _stated(axis, step, name)
    spacing = np.diff(axis.clock)
    # Two values are always evenly spaced, and so are three now and then.
    if spacing.min() == spacing.max() and (spacing.size > 2 or spacing[0] <= axis.ticks_a_day):
        return _even(axis, float(spacing[0]))
    usual = _usual_spacing(spacing)
    events = EventList(seconds=usual / axis.ticks_per_second)
    by_period = _one_a_period(axis, events) if spacing.size < axis.month_ticks.size else None
    return by_period or _stepped(axis, spacing, usual) or events


def _even(axis: TimeAxis, ticks: float) -> Cadence:
    """Rows that are all `ticks` apart."""
    months = round(ticks / axis.mean_month)
    if months and abs(ticks / axis.mean_month - months) <= _MONTH_SLACK:
        return _periods(axis, months, doubt=_several_years(months))
    return Cadence(seconds=ticks / axis.ticks_per_second)


def _periods(
    axis: TimeAxis,
    months: int,
    starts: tuple[int, ...] = (),
    as_events: EventList | None = None,
    doubt: str = "",
) -> PeriodMaxima:
    seconds = months * axis.mean_month / axis.ticks_per_second
    return PeriodMaxima(
        seconds=seconds, months=months, starts=starts, as_events=as_events, doubt=doubt
    )


def _several_years(months: int) -> str:
    """The doubt about values that are so many months apart, if that is more than a year."""
    if months <= 12 or months % 12:
        return ""
    years = months // 12
    return (
        f"The values of {{name}} are {years} years apart, and each is read as the maximum of "
        f"{years} years; step='{years}YS' confirms that. If each is the maximum of one year, these "
        f"levels are too low: give step='1YS'."
    )


def _stated(axis: TimeAxis, step: Duration, name: str) -> Cadence:
    months = durations.whole_months(step)
    ticks = months * axis.mean_month or durations.seconds("step", step) * axis.ticks_per_second
    too_long = (
        f"step={step!r} is longer than the time between the values of {name}. Leave it out, or "
        f"give the shortest step of the record. For a list of events, state the length of the "
        f"record with years= instead."
    )
    cadence = _even(axis, ticks)
    if cadence.months:
        month, place = _months_and_places(axis)
        if np.ptp(place) <= _SAME_PLACE and not (np.diff(month) % cadence.months).any():
            if np.diff(month).all():
                return _periods(axis, cadence.months)
        elif starts := _starts_that_part(month, cadence.months):
            return _periods(axis, cadence.months, starts)
        if months == 12 and axis.clock.size > 1:
            shown = find_cadence(axis, None, name)
            if not shown.has_gaps:  # as when several sites share the axis; the cells will tell
                return EventList(seconds=shown.seconds, annual=True)
        # A step of 30 days slips against the calendar, and now and then has two in a month.
        if months or _is_crowded(axis, ticks):
            raise ValueError(too_long)
        return _periods(axis, cadence.months)
    if _is_crowded(axis, ticks):
        raise ValueError(too_long)
    if axis.spacing or axis.clock[-1] - axis.clock[0] <= ticks * axis.clock.size:
        return cadence
    return _changing(axis, _steps_by_month(axis), ticks) or cadence


def _is_crowded(axis: TimeAxis, ticks: float) -> bool:
    """Whether there are more rows than steps of this length have room for."""
    return bool(_UNEVEN * (axis.clock[-1] - axis.clock[0]) < ticks * (axis.clock.size - 1))


def _months_and_places(axis: TimeAxis) -> tuple[np.ndarray, np.ndarray]:
    """The month of the axis in which each row lies, and the share of it that has passed."""
    month = axis.month_of_rows()
    return month, (axis.clock - axis.month_ticks[month]) / np.diff(axis.month_ticks)[month]


def _starts_that_part(month: np.ndarray, length: int) -> tuple[int, ...]:
    """The starts of periods of `length` months that give each of `month` its own; best first."""
    periods = {start: (month - start) // length for start in range(length)}
    parting = [start for start, period in periods.items() if np.diff(period).all()]

    def rank(start: int) -> tuple[int, int]:
        likely = (*_LIKELY_STARTS, start % 12).index(start % 12)
        return int(np.ptp(periods[start])), likely  # first, those that leave no period empty

    return tuple(sorted(parting, key=rank))


def year_start(month: np.ndarray) -> int | None:
    """For rising `month` numbers from a January: a start of the year that parts them, if any."""
    starts = _starts_that_part(month, 12)
    return 0 if 0 in starts else next(iter(starts), None)


def has_most_years(month: np.ndarray) -> bool:
    """Whether values in these rising months, one a year at most, are too many to be storms."""
    return bool(month.size >= _MOST_YEARS * (np.ptp(month) / 12 + 1))


def _is_patchy(month: np.ndarray) -> bool:
    """Whether these rising months often skip one of the calendar months that they use."""
    used, rank = np.unique(month % 12, return_inverse=True)
    in_turn = np.diff(month // 12 * used.size + rank) == 1
    return used.size > 1 and bool(in_turn.mean() < _MOST_PERIODS)


def _one_a_period(axis: TimeAxis, events: EventList) -> PeriodMaxima | None:
    """The reading as one value a month, season or year, or for several years, if the times fit."""
    month, place = _months_and_places(axis)
    apart = np.diff(month)
    if not apart.all():
        return None
    if np.ptp(place) <= _SAME_PLACE:
        length = int(np.gcd.reduce(apart))
        usual = (apart == length).mean() >= 0.5
        if length % 12 == 0 and not (length > 12 and usual and apart.size > 2):
            # Annual values stay annual however many years are absent.
            return _periods(axis, 12, as_events=None if has_most_years(month) else events)
        if usual and (apart.size > 2 or length == 1):
            listed = events if _is_patchy(month) else None
            return _periods(axis, length, as_events=listed, doubt=_several_years(length))
    if starts := _starts_that_part(month, 12):
        return _periods(axis, 12, starts, events, "" if has_most_years(month) else SPARSE_YEARS)
    for length in (6, 3, 1):
        filled = month.size >= _MOST_PERIODS * (np.ptp(month) / length + 1)
        if filled and apart.size >= _FEWEST_ALIKE and (starts := _starts_that_part(month, length)):
            return _periods(axis, length, starts)
    # The monthly maxima of one season: whole runs of months, and the same ones in each year.
    years = np.unique(month // 12).size
    if years > 2 and month.size >= _MOST_PERIODS * years * np.unique(month % 12).size > 2 * years:
        return _periods(axis, 1, (0,))
    return None


def _usual_spacing(spacing: np.ndarray) -> float:
    """The ticks between most rows."""
    # The lower median is a spacing that occurs, which the mean of the middle two need not be.
    median = float(np.quantile(spacing, 0.5, method="lower"))
    # Where most rows are absent at random, the step is a shorter spacing that is more common.
    quartile = float(np.quantile(spacing, 0.25, method="lower"))
    more_common = _near(spacing, quartile).sum() > _near(spacing, median).sum()
    return quartile if more_common and _UNEVEN * quartile < median else median


def _near(spacing: np.ndarray, ticks: float) -> np.ndarray:
    return (spacing < _UNEVEN * ticks) & (_UNEVEN * spacing > ticks)


def _stepped(axis: TimeAxis, spacing: np.ndarray, usual: float) -> Cadence | None:
    """The reading as a record with one step or a few, if the times fit."""
    by_month = _steps_by_month(axis)
    steady = np.sort(by_month[~np.isnan(by_month)])
    # The shortest step that holds for long enough to matter.
    shortest = float(steady[int(_MOST_AT_OTHER_STEP * steady.size)]) if steady.size else usual
    if changing := _changing(axis, by_month, shortest):
        return changing
    # The dates of annual peaks are about a year apart, too; so a long step must be exact.
    alike = (
        _near(spacing, usual) if 2 * usual < _UNEVEN * axis.mean_month else spacing == usual
    ).mean()
    if spacing.size >= _MANY_SPACINGS:
        regular = alike >= 1 / 4
    elif spacing.size >= _FEWEST_ALIKE:
        regular = alike >= 2 / 3
    else:
        regular = spacing.size > 2 and (spacing == usual).mean() >= 2 / 3
    # The months that have rows, as far as they lie between the first row and the last.
    lengths = np.diff(axis.month_ticks.clip(axis.clock[0], axis.clock[-1]))
    filled = usual * spacing.size >= _LEAST_FILL * lengths[np.diff(axis.month_rows) > 0].sum()
    return _even(axis, usual) if regular and (filled or _is_scheduled(spacing, usual)) else None


def _is_scheduled(spacing: np.ndarray, usual: float) -> bool:
    """Whether the unbroken runs of rows are mostly of one length, as those of storms are not."""
    runs = np.diff(np.flatnonzero(spacing > _UNEVEN * usual))
    common = np.bincount(runs, minlength=1)[3:].max(initial=0)
    return bool(common >= max(_FEWEST_ALIKE, _MOST_PERIODS * runs.size))


def _steps_by_month(axis: TimeAxis) -> np.ndarray:
    """For each month of the axis, the spacing that most of its rows have; NaN if there is none."""
    steps = np.full(axis.month_ticks.size - 1, np.nan)
    for month in np.flatnonzero(np.diff(axis.month_rows) > 3):
        spacing = np.diff(axis.clock[axis.month_rows[month] : axis.month_rows[month + 1]])
        median = np.partition(spacing, middle := (spacing.size - 1) // 2)[middle]
        # A few spacings, as in a weekly record, must be the same throughout.
        few = spacing.size < _FEWEST_ALIKE
        steady = (spacing == median).all() if few else _near(spacing, median).mean() >= 2 / 3
        if steady and median * (spacing.size + 1) >= _LEAST_FILL * axis.mean_month:
            steps[month] = median
    return steps


def _changing(axis: TimeAxis, by_month: np.ndarray, shortest: float) -> ChangingStep | None:
    """The reading as a record with longer steps than `shortest` in some of its months, if so."""
    steady = np.flatnonzero(~np.isnan(by_month))
    used = np.count_nonzero(np.diff(axis.month_rows))
    longer = by_month[steady] > _UNEVEN * shortest
    if 2 * steady.size < used or longer.sum() <= _MOST_AT_OTHER_STEP * steady.size:
        return None
    # A month too gappy to show its step has that of the nearest month that shows one.
    nearest = np.rint(np.interp(np.arange(by_month.size), steady, np.arange(steady.size)))
    factors = np.where(longer, by_month[steady] / shortest, 1.0)[nearest.astype(int)]
    seconds = shortest / axis.ticks_per_second
    return ChangingStep(
        seconds=seconds, factors=factors, doubt=coarse_doubt(seconds, seconds * factors.max())
    )


def coarse_doubt(shortest: float, longest: float) -> str:
    """What to say of values that stand for more than the shortest step. Both are in seconds."""
    return (
        f"The time step of {{name}} changes: some values stand for {in_words(longest)}, not "
        f"{in_words(shortest)}. That time counts as observed, but coarse steps miss the tops of "
        f"storms and read peaks lower, so the levels may be low. To see by how much, select the "
        f"years with the short step."
    )
