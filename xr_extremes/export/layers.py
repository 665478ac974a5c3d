"""Split a result into layers: one value a site, for one band or one field."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.geo.sites import Sites
from xr_extremes.inference.scaling.labels import with_timedeltas
from xr_extremes.schema import BOUND, DURATION, PERIOD, SAMPLE_DIMS, SECTOR, TREND_YEAR

_RESULT_DIMS = (PERIOD, SECTOR, BOUND)
_PREFIXES: dict[Hashable, str] = {PERIOD: "rp", SECTOR: "s", BOUND: ""}
_TIME_UNITS = ("h", "min", "s", "ms", "us", "ns")
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}


def _span(value: np.timedelta64 | timedelta) -> str:
    """A length of time in the largest unit, up to hours, that gives a whole number."""
    if pd.isna(span := pd.Timedelta(value)):
        return "NaT"
    unit = next(unit for unit in _TIME_UNITS if not span % pd.Timedelta(1, unit))
    return f"{span // pd.Timedelta(1, unit)}{unit}"


def text(value: object) -> str:
    """A label or attribute as text, with no needless digits."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, np.timedelta64 | timedelta):
        return _span(value)
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    if isinstance(value, np.ndarray | list | tuple):
        return " ".join(map(text, value))
    return str(value)


@dataclass(frozen=True)
class Layer:
    """One variable, at one place along each dimension that does not run over sites."""

    variable: Hashable
    index: dict[Hashable, int]
    labels: dict[Hashable, str]
    attrs: dict[Hashable, Any]
    # The dimensions whose labels, such as "24h", speak for themselves.
    durations: tuple[Hashable, ...] = ()

    @property
    def name(self) -> str:
        """The full name, such as ``wind_rp100_s270_upper``."""
        parts = [self._prefix(dim) + label for dim, label in self.labels.items()]
        return "_".join([str(self.variable), *parts])

    def _prefix(self, dim: Hashable) -> str:
        return "" if dim in self.durations else _PREFIXES.get(dim, f"{dim}_")

    def description(self) -> dict[str, str]:
        """All that says what the values are."""
        attrs = {k: v for k, v in self.attrs.items() if k not in {"grid_mapping", *_PACKING}}
        described = {**attrs, "variable": self.variable, **self.labels}
        return {str(key): text(value) for key, value in described.items()}

    def values(self, ds: xr.Dataset, sites: Sites) -> np.ndarray:
        """The value at each site."""
        return ds.variables[self.variable].isel(self.index).transpose(*sites.dims).values


def exported_variables(ds: xr.Dataset, sites: Sites, kinds: str | None = None) -> list[Hashable]:
    """The variables with a value at every site, leaving out the sample that a fit carries."""
    is_fit = ds.attrs.get("extremes_kind") == "fit"
    edges = {v.attrs.get("bounds") or v.encoding.get("bounds") for v in ds.variables.values()}
    names = [
        name
        for name, variable in ds.data_vars.items()
        if set(sites.dims) <= set(variable.dims)
        and (kinds is None or variable.dtype.kind in kinds)
        and not (is_fit and {*SAMPLE_DIMS, TREND_YEAR} & set(variable.dims))
        and name not in {"settings_id", *edges}
    ]
    if not names:
        raise ValueError(
            f"There is nothing to export: none of {list(ds.data_vars)} holds a number for each "
            f"site along {sites.dims}. Export return levels, or a fit."
        )
    for name in names:
        if not ds[name].size:
            raise ValueError(f"{name!r} is empty: {dict(ds[name].sizes)}. Widen the selection.")
        if ds[name].dtype.kind == "c":
            raise TypeError(f"{name!r} is complex. Export its `.real` part or its `abs()`.")
    return names


def _is_duration(da: xr.DataArray, name: Hashable) -> bool:
    return name == DURATION and name in da.coords and da[name].dtype.kind == "m"


def _layers_of(da: xr.DataArray, sites: Sites) -> Iterable[Layer]:
    # A fit across durations has read its labels as lengths of time, whatever their form.
    da = with_timedeltas(da) if "scaling" in da.attrs else da
    own = [dim for dim in da.dims if dim not in (*sites.dims, *_RESULT_DIMS)]
    # A period, sector or duration that was selected down to a scalar still belongs in the name.
    scalars = [dim for dim in _RESULT_DIMS if dim in da.coords and not da[dim].ndim]
    # Any other scalar called "duration" is the user's own label, which names leave out.
    of_windows = _is_duration(da, DURATION) and {"statistic", "scaling"} & da.attrs.keys()
    own += [DURATION] if of_windows and not da[DURATION].ndim else []
    named = own + [dim for dim in _RESULT_DIMS if dim in (*da.dims, *scalars)]
    named = [dim for dim in named if dim not in sites.dims]
    labels = [[text(value) for value in np.atleast_1d(da[dim].values)] for dim in named]
    durations = tuple(dim for dim in named if _is_duration(da, dim))
    for places in product(*(range(len(axis)) for axis in labels)):
        yield Layer(
            da.name,
            {dim: i for dim, i in zip(named, places, strict=True) if dim in da.dims},
            {dim: axis[i] for dim, axis, i in zip(named, labels, places, strict=True)},
            da.attrs,
            durations,
        )


def split_layers(
    ds: xr.Dataset, names: list[Hashable], sites: Sites, limit: int, unit: str
) -> list[Layer]:
    """The layers of the named variables; refused, before any work, if more than `limit`."""
    extra = [{d: n for d, n in ds[name].sizes.items() if d not in sites.dims} for name in names]
    if (count := sum(prod(sizes.values()) for sizes in extra)) > limit:
        spanned = {dim: size for sizes in extra for dim, size in sizes.items()}
        raise ValueError(
            f"Exporting {len(names)} variable(s) over {spanned} takes {count:,} {unit}, but the "
            f"limit is {limit:,}. Select fewer with `.sel`, or use a format that holds more "
            f"(GeoPackage, GeoJSON or GeoTIFF, NetCDF, in rising order)."
        )
    return [layer for name in names for layer in _layers_of(ds[name], sites)]


def load(ds: xr.Dataset, layers: list[Layer]) -> xr.Dataset:
    """The variables of the layers, computed in one pass and unpacked."""
    loaded = xr.Dataset(
        {layer.variable: ds.variables[layer.variable].to_base_variable() for layer in layers}
    ).compute()
    if any(_PACKING & set(variable.attrs) for variable in loaded.values()):
        return xr.decode_cf(
            loaded, decode_times=False, decode_coords=False, decode_timedelta=False
        ).compute()
    return loaded
