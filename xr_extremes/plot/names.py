"""Sites and selections in words, for titles and labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.geo.crs import wrap_longitude
from xr_extremes.geo.roles import role_of
from xr_extremes.inference.scaling.labels import with_timedeltas
from xr_extremes.plot.spans import in_seconds, spoken
from xr_extremes.schema import BOUND, DURATION, PERIOD, SECTOR

_PLACES = ("station", "site", "location", "gauge", "mast", "city", "point", "cell", "stn")
_NAMES = ("name", *(f"{place}{end}" for place in _PLACES for end in ("_name", "name", "_nm")))
_IDS = (*_PLACES, *(f"{place}{end}" for place in _PLACES for end in ("s", "_id", "_no")), "id")
# Text coordinates that our own results have, or that ERA5 has, and that name no place.
_NO_PLACES = (BOUND, "dist", "case", "expver", "region_outline")
SELECTIONS = {
    DURATION: "{}",
    PERIOD: "return period {} years",
    "return_level": "level {}",
    SECTOR: "sector {}°",
    BOUND: "{}",
    "at": "at {}",
    "reference": "against {}",
}


def as_text(value: object) -> str:
    """One label of a coordinate, on one line; empty if it is missing."""
    if pd.isna(np.asarray(value)).all():
        return ""
    if isinstance(value, np.timedelta64):
        return spoken(float(in_seconds(np.asarray(value))))
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "auto" if value != value.astype("M8[D]") else "D"))
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if float(value).is_integer() else f"{value:.7g}"
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return " ".join(text.replace("\0", "").split())


def _only(coord: xr.DataArray) -> str:
    return as_text(coord.values.ravel()[0])


def _first(data: xr.DataArray | xr.Dataset, names: Iterable[str]) -> xr.DataArray | None:
    coords = {str(name).lower(): name for name in data.coords}
    return next((data[coords[name]] for name in names if name in coords), None)


def name_coordinate(data: xr.DataArray | xr.Dataset) -> xr.DataArray | None:
    """The coordinate with the names of the sites."""
    return _first(data, _NAMES)


def _id_coordinate(data: xr.DataArray | xr.Dataset) -> xr.DataArray | None:
    declared = [k for k, v in data.coords.items() if v.attrs.get("cf_role") == "timeseries_id"]
    return _first(data, [*(str(name).lower() for name in declared), *_IDS])


def _position(axes: dict[str | None, xr.DataArray]) -> str:
    if "lon" in axes and "lat" in axes:
        lon, lat = (
            float(wrap_longitude(axes["lon"].values).item()),
            float(axes["lat"].values.item()),
        )
        text = f"{abs(lat):.3f}°{'S' if lat < 0 else 'N'}, {abs(lon):.3f}°{'W' if lon < 0 else 'E'}"
        return text if np.isfinite(lon + lat) else ""
    pair = [axes[role] for role in "xy"] if "x" in axes and "y" in axes else []
    return ", ".join(f"{c.name} {_only(c)} {c.attrs.get('units', '')}".strip() for c in pair)


def site_name(data: xr.DataArray | xr.Dataset) -> str:
    """What to call the one site of `data`; empty if it has several, or nothing to go by.

    Examples
    --------
    >>> site_name(xr.DataArray(0, {"station": 260, "name": "De Bilt"}))
    'De Bilt (station 260)'
    >>> site_name(xr.DataArray(0, {"lat": 52.5, "lon": 355}))
    '52.500°N, 5.000°W'
    """
    axes = {role_of(key, coord.variable): coord for key, coord in data.coords.items()}
    axes.pop(None, None)
    named, numbered = name_coordinate(data), _id_coordinate(data)
    if any(one is not None and one.size != 1 for one in (named, numbered, *axes.values())):
        return ""
    name, number = ("" if one is None else _only(one) for one in (named, numbered))
    if number == name:
        number = ""
    elif numbered is not None and number[:1].isdigit():
        number = f"{numbered.name} {number}"
    known = [text for text in (name, number, _position(axes)) if text]
    if known:
        return known[0] + (f" ({known[1]})" if len(known) > 1 else "")
    texts = [c for k, c in data.coords.items() if k not in _NO_PLACES and c.size == 1]
    return ", ".join(_only(c) for c in texts if isinstance(c.values.item(), str | bytes))


def choice(data: xr.DataArray | xr.Dataset, name: Hashable) -> str:
    """The one label that `data` has along `name`, such as "sector 270°"."""
    coord = data[name]
    text, units = _only(coord), coord.attrs.get("units", "1")
    if name == PERIOD and coord.dtype.kind in "iuf":
        text = f"{coord.values.item():,.10g}"
    if name == BOUND and text in ("lower", "upper"):
        ci = data.attrs.get("ci")
        return f"{text} bound" + (f" ({100 * ci:.10g}% interval)" if ci else "")
    if name in ("return_level", DURATION) or name not in SELECTIONS:
        text += f" {units}" if units != "1" and coord.dtype.kind in "iuf" else ""
    if name in SELECTIONS and (name != DURATION or coord.dtype.kind not in "iuf"):
        return SELECTIONS[str(name)].format(text)
    return text if coord.dtype.kind in "OSUT" else f"{name} {text}"


def selection(data: xr.DataArray | xr.Dataset, among: Iterable[Hashable] = SELECTIONS) -> str:
    """What was selected to get `data`, such as "24 h, return period 100 years"."""
    data = with_timedeltas(data) if "scaling" in data.attrs else data
    chosen = [name for name in among if name in data.coords and not data[name].ndim]
    return ", ".join(choice(data, name) for name in chosen)
