"""Turn levels by duration from depths into intensities, and back."""

from collections.abc import Callable

import xarray as xr

from xr_extremes.record.durations import several_seconds
from xr_extremes.schema import DURATION, kind_of, subject
from xr_extremes.units import Units, array_in
from xr_extremes.units.accumulation import (
    MEAN,
    SUM,
    Nature,
    Relabelled,
    integrated,
    nature_of,
    per_time,
)


def _seconds(levels: xr.DataArray) -> xr.Variable:
    duration = levels[DURATION]
    lengths = several_seconds("duration", duration)
    return xr.Variable(duration.dims, lengths if duration.ndim else lengths[0])


def _statistic(levels: xr.DataArray) -> str:
    """`SUM` for depths and `MEAN` for intensities. Nothing else has both forms."""
    stated, nature = levels.attrs.get("statistic"), nature_of(levels.attrs, levels.name)
    if nature is Nature.RATE:
        return MEAN
    # A bare length along `duration` can only be a depth, unless it is known to be a mean.
    bare = nature_of({"units": levels.attrs.get("units", ""), "long_name": "rain"})
    if bare is Nature.AMOUNT and stated != MEAN and "time: mean" not in _methods(levels):
        return SUM
    raise ValueError(
        f"The values of {subject(levels.name)}, in {Units.of(levels.attrs).text or 'no units'!r}, "
        f"are neither depths nor intensities: only an amount such as 'mm' and a rate such as "
        f"'mm/h' convert. If they are one of these, state the units of the record with "
        f"`.assign_attrs(units=..., cell_methods='time: sum')` before sampling."
    )


def _methods(levels: xr.DataArray) -> str:
    return str(levels.attrs.get("cell_methods", ""))


def _times(
    levels: xr.DataArray, by: xr.Variable, label: Relabelled, statistic: str
) -> xr.DataArray:
    found = levels.copy(data=(levels.variable * by * label.factor).transpose(*levels.dims).data)
    # Packing that suited the old numbers would cut off the new ones.
    found.encoding = {key: v for key, v in levels.encoding.items() if key == "grid_mapping"}
    found.attrs = label.attrs | {"statistic": statistic}
    return found


def as_intensity(levels: xr.DataArray) -> xr.DataArray:
    """Depths over their duration, per hour. Intensities stay as they are."""
    if _statistic(levels) == MEAN:
        return levels.copy()
    return _times(levels, 1 / _seconds(levels), per_time(levels.attrs, levels.name), MEAN)


def as_depth(levels: xr.DataArray) -> xr.DataArray:
    """Intensities times their duration. Depths stay as they are."""
    if _statistic(levels) == SUM:
        return levels.copy()
    return _times(levels, _seconds(levels), integrated(levels.attrs, levels.name), SUM)


def converted(
    data: xr.DataArray | xr.Dataset,
    convert: Callable[[xr.DataArray], xr.DataArray],
    units: str | None,
) -> xr.DataArray | xr.Dataset:
    """Levels, or each variable of a Dataset of them, in the other form and in these `units`."""
    if kind_of(data) != "record" or DURATION not in data.coords:
        raise ValueError(
            "Depth and intensity convert on levels that have a `duration` coordinate. Call "
            "`return_level` first, with durations= if on a record; of a sample, take its `.value`."
        )
    if isinstance(data, xr.Dataset):
        found = data.assign({name: converted(data[name], convert, units) for name in data})
        stated = {found[name].attrs.get("statistic") for name in found}
        return found.assign_attrs(statistic=stated.pop()) if "statistic" in data.attrs else found
    levels = convert(data)
    if units is None:
        return levels
    wanted = Units(units, precipitation=Units.of(levels.attrs).precipitation)
    return array_in("units", levels, wanted).assign_attrs(units=units)
