"""Whether maxima by duration are depths, which rise with it, or intensities, which fall."""

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy, map_cells
from xr_extremes.errors import choose
from xr_extremes.schema import BLOCK, DURATION, Settings
from xr_extremes.units.accumulation import MEAN, SUM, Nature, nature_of
from xr_extremes.warning import FitWarning, warn

# Gaps and rounding can turn a slope on logarithmic axes the wrong way by this much.
_SLACK = 0.02
_BY_UNITS = {Nature.AMOUNT: SUM, Nature.RATE: MEAN}
_FORMS = {SUM: "depths", MEAN: "intensities"}
_CURE = (
    "Give statistic='sum' if they are depths, which rise with duration, or statistic='mean' if "
    "they are intensities, which fall."
)


def _slope(values: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Of ln value against ln duration, within the blocks of each cell; NaN if none has two."""
    usable = np.isfinite(values) & (values > 0)
    logs = np.log(hours)[:, None] * usable
    middle = logs.sum(axis=1, keepdims=True) / np.maximum(usable.sum(axis=1, keepdims=True), 1)
    apart = (logs - middle) * usable
    rise = (apart * np.log(np.where(usable, values, 1))).sum(axis=(1, 2))
    return np.asarray(rise / (apart**2).sum(axis=(1, 2)))


def runs_the_wrong_way(intensity: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """The cells whose intensities rise with duration, or whose depths fall."""
    slope = _slope(intensity, hours)
    return np.asarray((slope > _SLACK) | (slope < -1 - _SLACK))


def warn_of_wrong_way(settings: Settings) -> None:
    """Say why such cells have no fit."""
    warn(
        FitWarning,
        f"In some cells of {settings.subject}, taken as {_FORMS[settings.statistic]}, depth falls "
        f"or intensity rises with duration, which maxima cannot do. Those cells are NaN. Check "
        f"their units and labels. If all are so: {_CURE}",
    )


def _by_values(value: xr.Variable, hours: np.ndarray) -> str | None:
    """The statistic that most cells show, if any."""

    def slope(arrays: Arrays) -> Arrays:
        return {"slope": _slope(arrays["value"], hours)}

    found = map_cells(slope, {"value": value}, {"slope": ({}, float)}, [DURATION, BLOCK])["slope"]
    rising, falling = (found.values > _SLACK).sum(), (found.values < -_SLACK).sum()
    return None if rising == falling else SUM if rising > falling else MEAN


def read_statistic(
    sample: xr.Dataset, settings: Settings, hours: np.ndarray, stated: str | None
) -> str:
    """That of the sampler or the user; for a table, that which its units and values agree on."""
    if stated is not None:
        stated = choose("statistic", stated, _FORMS)
        if settings.statistic not in ("", stated):
            raise ValueError(
                f"This sample was taken with statistic={settings.statistic!r}, which cannot be "
                f"changed here. Leave statistic= out, or give it when sampling the record."
            )
    if known := settings.statistic or stated:
        return known
    value = sample.variables["value"]
    by_units = _BY_UNITS.get(nature_of(value.attrs, settings.variable))
    by_values = None if is_lazy(value) else _by_values(value, hours)
    if by_units and by_values and by_units != by_values:
        raise ValueError(
            f"The units {value.attrs['units']!r} of {settings.subject} are those of "
            f"{_FORMS[by_units]}, but its values change with duration as {_FORMS[by_values]} do. "
            f"Correct the units. {_CURE}"
        )
    if not (found := by_units or by_values):
        raise ValueError(
            f"It is not clear whether the maxima of {settings.subject} are depths or intensities. "
            f"State their units, such as 'mm' or 'mm/h'. {_CURE}"
        )
    return found
