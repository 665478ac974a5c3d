"""Notice parts of a mixed climate that count storms twice, leave some out, or are too short."""

from collections.abc import Mapping
from functools import partial
from itertools import combinations

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, map_cells
from xr_extremes.inference.composite.part import Part
from xr_extremes.inference.composite.summed_curve import ABSENT
from xr_extremes.inference.fitted import Fitted
from xr_extremes.record.calendar_blocks import blocks_per_year, stored_season
from xr_extremes.record.stamps import block_start_years, days_of
from xr_extremes.schema import BLOCK, SAMPLE_DIMS, SECTOR
from xr_extremes.warning import SampleWarning, warn

# Of each sample only the largest values are compared: these decide the levels.
_LARGEST = 30
# Values that are this many days apart, or fewer, belong to one storm.
_SAME_STORM = 1.0
# Values this near, relatively, are the same but for a conversion of units.
_SAME_VALUE = 1e-5
# Parts overlap if they share so many of those storms, and this share of them.
_FEWEST_SHARED, _SHARE = 3, 0.4
_MOST_A_MONTH = 2
_IF_KINDS = "If these are different kinds of storm, give their records other names with `.rename`."


def _months(fit: Fitted) -> np.ndarray:
    return stored_season(fit.settings.months)


def check_seasons(fits: Mapping[str, Fitted]) -> None:
    """Warn of months that no part has, and of seasons of one variable that overlap."""
    if not (seen := np.any([_months(fit) for fit in fits.values()], axis=0)).all():
        warn(
            SampleWarning,
            f"No part covers the months {(np.flatnonzero(~seen) + 1).tolist()}, so the levels "
            f"leave out their extremes. For levels of the whole year, add a fit of those months.",
        )
    for (name, one), (other_name, other) in combinations(fits.items(), 2):
        shared = _months(one) & _months(other)
        same_variable = one.settings.variable == other.settings.variable
        if not (same_variable and shared.any() and _same_clock(one, other)):
            continue
        if one.settings.months != other.settings.months:
            warn(
                SampleWarning,
                f"The seasons {name!r} and {other_name!r} both have the months "
                f"{(np.flatnonzero(shared) + 1).tolist()}, whose storms count twice. Give each "
                f"month to one season. {_IF_KINDS}",
            )
        elif _apart_in_time(one, other):
            warn(
                SampleWarning,
                f"The parts {name!r} and {other_name!r} are largely different years of one "
                f"variable, so their sum counts its climate twice. Join the records, and fit them "
                f"as one. {_IF_KINDS}",
            )


def _holds_ordinary_weather(fit: Fitted) -> bool:
    """Whether its sample is the maxima of single months, or many peaks of each of a few."""
    months = _months(fit)
    if fit.settings.sampling == "blocks":
        if months.all():
            return False
        return bool(months.sum() <= max(blocks_per_year(fit.settings.freq, fit.settings.months), 1))
    rule, _, rate = fit.settings.threshold_rule.partition("=")
    return bool(rule == "rate" and not months.all() and float(rate) > _MOST_A_MONTH * months.sum())


def check_short_seasons(fits: Mapping[str, Fitted]) -> None:
    """Warn of seasons whose extremes are ordinary weather, which a straight line overshoots."""
    lines = {name: fit for name, fit in fits.items() if not fit.model.has_shape}
    if short := [name for name, fit in lines.items() if _holds_ordinary_weather(fit)]:
        warn(
            SampleWarning,
            f"The seasons {short}, or their blocks, are so short that their samples hold ordinary "
            f"weather. A model without a shape then gives levels that are too extreme, and "
            f"intervals that miss. Use longer seasons without freq=, or dist='gpd'.",
        )


def _same_clock(one: Fitted, other: Fitted) -> bool:
    """Whether both come from records, on one calendar."""
    return one.settings.calendar == other.settings.calendar != ""


def _apart_in_time(one: Fitted, other: Fitted) -> bool:
    """Whether they share at most half of the shorter span."""
    if not all(BLOCK in fit.dataset.indexes for fit in (one, other)):
        return False
    ours, theirs = (block_start_years(fit.dataset[BLOCK].values) for fit in (one, other))
    shared = min(ours.max(), theirs.max()) - max(ours.min(), theirs.min())
    return bool(2 * shared <= min(np.ptp(ours), np.ptp(theirs)))


def _dated(part: Part, arrays: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """The signed values of each cell, and their days."""
    value = part.signed(arrays[part.role("value")])
    value, time = (one.reshape(len(value), -1) for one in (value, arrays[part.role("time")]))
    return value, np.where(np.isnan(value), np.nan, days_of(time, part.kind.settings.calendar))


def _largest(value: np.ndarray, days: np.ndarray, during: np.ndarray) -> list[np.ndarray]:
    """The largest values within the span of the days `during`, and their days; padded with NaN."""
    first, last = (f.reduce(during, 1, keepdims=True, initial=np.nan) for f in (np.fmin, np.fmax))
    inside = (days >= first - _SAME_STORM) & (days <= last + _SAME_STORM)
    value, days = np.where(inside, [value, days], np.nan)
    order = np.argsort(-value, axis=1)[:, :_LARGEST]
    return [np.take_along_axis(one, order, 1) for one in (value, days)]


def _storms(days: np.ndarray) -> np.ndarray:
    """How many storms these days fall in, as a top fraction holds many steps of each."""
    return np.asarray((np.diff(np.sort(days), prepend=-np.inf) > _SAME_STORM).sum(axis=1))


def _compare(pairs: list[tuple[Part, Part]], arrays: Arrays) -> Arrays:
    for one, other in pairs:
        first, second = _dated(one, arrays), _dated(other, arrays)
        ours, our_days = _largest(*first, during=second[1])
        theirs, their_days = _largest(*second, during=first[1])
        # resolution= moves each value by up to half of it.
        noise = sum(part.factor * part.kind.settings.resolution for part in (one, other)) / 2
        same = np.abs(our_days[:, :, None] - their_days[:, None]) <= _SAME_STORM
        same &= np.isclose(ours[:, :, None], theirs[:, None], _SAME_VALUE, noise)
        shared = _storms(np.where(same.any(axis=2), our_days, np.nan))
        fewer = np.minimum(_storms(our_days), _storms(their_days))
        # Over all cells together, as among many some will share rounded values by chance.
        if shared.max() >= _FEWEST_SHARED and shared.sum() >= _SHARE * fewer.sum():
            warn(
                SampleWarning,
                f"The parts {one.name!r} and {other.name!r} have many of their largest values in "
                f"common, so these storms count twice and the levels are too extreme. Give each "
                f"storm to one part: use seasons that share no months=, or set the values of the "
                f"other kind of storm to zero before fitting.",
            )
    return {"carrier": arrays["carrier"]}


def _comparable(one: Fitted, other: Fitted) -> bool:
    """Whether both have samples that can share a storm."""
    timed = all("time" in fit.dataset and fit.has_sample for fit in (one, other))
    return timed and _same_clock(one, other) and bool((_months(one) & _months(other)).any())


def watching_storms(
    parts: list[Part], fits: Mapping[str, Fitted], absent: Mapping[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """One of the variables `absent`, which warns of shared storms when it is computed."""
    pairs = [(a, b) for a, b in combinations(parts, 2) if _comparable(fits[a.name], fits[b.name])]
    if not pairs:
        return {}
    role, core = pairs[0][0].role(ABSENT), list[str]()
    inputs = {"carrier": absent[role]}
    for part in {part.name: part for pair in pairs for part in pair}.values():
        fit = fits[part.name]
        # Each sample has a length of its own.
        own = {dim: part.role(dim) for dim in (SECTOR, *SAMPLE_DIMS) if dim in fit.core}
        core += own.values()
        for name in ("value", "time"):
            found = fit.variable(name)
            dims = [own.get(str(dim), dim) for dim in found.dims]
            inputs[part.role(name)] = xr.Variable(dims, found.data)
    found = map_cells(partial(_compare, pairs), inputs, {"carrier": ({}, float)}, core)["carrier"]
    return {role: found}
