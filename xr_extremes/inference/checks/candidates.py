"""The thresholds that a scan tries, and the samples that they leave.

Peaks by the window rule do not depend on the threshold, so the lowest sample holds all others.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells
from xr_extremes.inference.fit_options import Options
from xr_extremes.sampling import thresholds
from xr_extremes.schema import EVENT, sample_settings

CANDIDATE = "candidate"
RULES = ("stability", "ks", "min_annual_max")
# Each of these sets the threshold of a sample.
THRESHOLD_OPTIONS = frozenset({"threshold", "quantile", "rate"})
_CANDIDATES = 20
# The highest of a scan's own thresholds leaves this many peaks.
_FEWEST_PEAKS = 10


def require_nested(sample: xr.Dataset) -> None:
    """Refuse a sample that does not hold those of higher thresholds."""
    if sample_settings(sample).decluster == "runs":
        raise ValueError("Runs depend on the threshold, so a scan needs decluster='window'.")


def lowest_of(given: np.ndarray, options: Options) -> float:
    """The threshold that leaves the most peaks."""
    return float(given.max() if options.get("minima") else given.min())


def above(sample: xr.Dataset, threshold: xr.Variable) -> xr.Dataset:
    """The sample over a threshold that is at least its own."""
    sign, value = sample_settings(sample).sign, sample["value"]
    beyond = value.where(sign * value.variable > sign * threshold)
    return sample.assign(threshold=threshold, value=beyond)


def given_thresholds(sample: xr.Dataset, given: np.ndarray) -> list[xr.Variable]:
    """Each of the user's thresholds, in the lanes whose sample reaches that far down."""
    own, sign = sample["threshold"].variable, sample_settings(sample).sign
    if not is_lazy(own) and (sign * own > (sign * given).min()).all():
        raise ValueError("thresholds= go below that of the sample. Scan the record instead.")
    return [xr.full_like(own, u).where(sign * own <= sign * u) for u in given]


def to_rule(rule: str) -> Options:
    """The change to the options of a scan's sample that leaves its threshold to this `rule`."""
    unset: Options = dict.fromkeys([*THRESHOLD_OPTIONS, "max_events"])
    return unset | {"threshold": rule, "decluster": "window"}


def widened(sample: xr.Dataset, others: Sequence[xr.Dataset]) -> xr.Dataset:
    """`sample`, with in each lane the values of whichever sample has the lowest threshold."""
    sign, size = sample_settings(sample).sign, max(one.sizes[EVENT] for one in (sample, *others))

    def padded(one: xr.Dataset) -> xr.Variable:
        return one["value"].variable.pad({EVENT: (0, size - one.sizes[EVENT])}, keep_attrs=True)

    value, threshold = padded(sample), sample["threshold"].variable
    for other in others:
        stays = ~(sign * other["threshold"].variable < sign * threshold)
        value = value.where(stays, padded(other))
        threshold = threshold.where(stays, other["threshold"].variable)
    return sample.drop_dims(EVENT).assign(value=value, threshold=threshold)


def _with_picks(spaced: np.ndarray, picks: Sequence[np.ndarray]) -> np.ndarray:
    """Rising (lane, candidate), in which each pick has taken the place of its nearest neighbour."""
    lane, taken = np.arange(len(spaced)), np.zeros(spaced.shape, bool)
    taken[:, 0] = True
    for pick in picks:
        distance = np.abs(spaced - pick[:, None])
        # Neither end of the range moves inwards, and no pick displaces another.
        barred = taken.copy()
        barred[:, -1] |= pick < spaced[:, -1]
        place = np.argmin(
            np.where(barred & (distance > 0), np.inf, np.nan_to_num(distance)), axis=1
        )
        inside = pick >= spaced[:, 0]
        spaced[lane[inside], place[inside]] = pick[inside]
        taken[lane[inside], place[inside]] = True
    return np.sort(spaced)


def _spaced(sign: float, rules: Sequence[str], arrays: Arrays) -> Arrays:
    value = sign * arrays["value"]
    n = np.count_nonzero(~np.isnan(value), axis=1)
    higher = [
        thresholds.for_count(value, n * np.minimum(_FEWEST_PEAKS / n, 0.5) ** share)
        for share in np.linspace(0, 1, _CANDIDATES)[1:]
    ]
    spaced = np.column_stack([sign * arrays["threshold"], *higher])
    spaced = _with_picks(spaced, [sign * arrays[rule] for rule in rules])
    # Tied peaks repeat a threshold, and pandas cannot look up the nearest among equal labels.
    for i in range(1, _CANDIDATES):
        spaced[:, i] = np.maximum(spaced[:, i], np.nextafter(spaced[:, i - 1], np.inf))
    return {"threshold": sign * spaced}


def spaced_thresholds(sample: xr.Dataset, picks: Mapping[str, xr.Variable]) -> list[xr.Variable]:
    """From that of the sample up, evenly in the logarithm of the count, and through the `picks`."""
    inputs = {name: sample[name].variable for name in ("value", "threshold")} | dict(picks)
    outputs: Outputs = {"threshold": ({CANDIDATE: _CANDIDATES}, float)}
    space = partial(_spaced, sample_settings(sample).sign, list(picks))
    spaced = map_cells(space, inputs, outputs, [EVENT])["threshold"]
    return [spaced.isel({CANDIDATE: i}) for i in range(_CANDIDATES)]


def _for_rate(sign: float, rate: float, arrays: Arrays) -> Arrays:
    value, own = sign * arrays["value"], sign * arrays["threshold"]
    # The peak below the sample lies as far under its threshold as the lowest one lies over it.
    below = 2 * own - np.fmin.reduce(value, axis=1, initial=np.nan)
    found = thresholds.for_count(np.column_stack([value, below]), rate * arrays["years"])
    return {"threshold": sign * np.maximum(found, own)}


def rate_thresholds(sample: xr.Dataset, rates: np.ndarray) -> list[xr.Variable]:
    """The thresholds that leave these many peaks a year, from a sample at the highest rate."""
    inputs = {name: sample[name].variable for name in ("value", "threshold", "years")}
    outputs: Outputs = {"threshold": ({}, float)}
    pick = partial(_for_rate, sample_settings(sample).sign)
    return [map_cells(partial(pick, rate), inputs, outputs, [EVENT])["threshold"] for rate in rates]
