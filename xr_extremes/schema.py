"""The format of samples and fits: their names, their settings and its version."""

import zlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.storage import with_time_fill

FORMAT_VERSION = 2

BLOCK, EVENT, SECTOR = "block", "event", "sector"
NODE, PAIR = "trend_node", "pair"
# The years for which a fit keeps its covariates.
TREND_YEAR = "trend_year"
PERIOD, BOUND = "return_period", "bound"
DURATION = "duration"
SAMPLE_DIMS = (BLOCK, EVENT)
# The attribute with the warnings that were raised while a sample or fit was made.
KEPT_WARNINGS = "extremes_warnings"
# The settings in which samples and fits may differ, and still be joined.
_MAY_DIFFER = ("variable", "fallback", "record")

# As xarray types them.
Attrs = Mapping[Any, Any]


@dataclass(frozen=True)
class _OfSample:
    """How a sample was taken."""

    variable: str = ""
    sampling: str = ""
    calendar: str = ""
    freq: str = ""
    months: str = ""
    minima: int = 0
    min_coverage: float = 0.0
    sectors: int = 0
    separation: str = ""
    decluster: str = ""
    threshold_rule: str = ""
    fraction: float = 0.0
    resolution: float = 0.0
    # What the record was found to be, such as "regular, every 1h" or "a list of events".
    record: str = ""
    # "sum" or "mean", if the values are those of sliding windows along `duration`.
    statistic: str = ""
    # 1 if those were raised to what a window that slides continuously would give.
    step_correction: int = 0


@dataclass(frozen=True)
class Settings(_OfSample):
    """How a sample or fit was made. Each field that is set becomes an attribute of its name.

    The fields that mark a kind of fit are read by that kind alone: see `inference.kinds`.
    """

    dist: str = ""
    method: str = ""
    fixed_shape: int = 0
    # 1 if the fixed shape came from another fit, with the error `shape_error`.
    borrowed: int = 0
    fallback: str = ""
    power: str = ""
    # Such as "mu=1,sigma=0": the degree of each in time, or in `covariate`. Or "scale".
    trend: str = ""
    covariate: str = ""
    # Their number, if `covariate` lists several between commas.
    covariates: int = 0
    # The model that was fitted to each sector, before smoothing made it a line.
    smoothed_from: str = ""
    # "product" or "line", once sectors are combined.
    combined: str = ""
    # How cells borrow from each other: "chosen", a bandwidth such as "50 km", or "regions".
    regional: str = ""
    # 1 if the extremal index of a top fraction rises with the level.
    index_of_level: int = 0
    # 1 if the parameters were interpolated from other places.
    interpolated: int = 0
    # Which blocks are dry, and left out of the model: "exact" zeros, or those up to such as "0.1".
    zeros: str = ""
    # For a fit that is made of others, the settings of each as JSON; `method` says how it is made.
    parts: str = ""
    # "simple" or "curved", for one distribution across durations.
    scaling: str = ""

    @property
    def sign(self) -> float:
        """The factor that turns the extremes sought into maxima."""
        return -1.0 if self.minima else 1.0

    @property
    def value_dim(self) -> str:
        """The dimension along which the sample's values lie."""
        return BLOCK if self.sampling in ("blocks", "means") else EVENT

    @property
    def subject(self) -> str:
        """The variable, as messages name it."""
        return subject(self.variable)

    def attrs(self) -> dict[str, Any]:
        """The fields that are set."""
        return {name: value for name, value in asdict(self).items() if value}

    def checksum(self) -> int:
        """A number that differs between settings whose results must not be mixed."""
        decisive = {k: v for k, v in self.attrs().items() if k not in _MAY_DIFFER}
        # 24 bits survive the float32 that masking may turn the number into.
        return zlib.crc32(repr(sorted(decisive.items())).encode()) % 2**24


def subject(name: Hashable) -> str:
    """A variable's name for use in a message."""
    return repr(name) if name else "the data"


def kind_of(data: xr.Dataset | xr.DataArray) -> str:
    """One of "record", "sample" and "fit"."""
    if isinstance(data, xr.DataArray):
        return "record"
    if "extremes_kind" not in data.attrs and "settings_id" in data:
        raise ValueError(
            "This sample or fit has lost its attributes, which say how it was made. Repeat the "
            "step that dropped them under `xr.set_options(keep_attrs=True)`, or copy `.attrs` back."
        )
    return str(data.attrs.get("extremes_kind", "record"))


def labelled(
    kind: str,
    settings: Settings,
    variables: Mapping[str, xr.Variable],
    coords: xr.Coordinates,
) -> xr.Dataset:
    """Assemble a sample or a fit."""
    refuse_taken(variables, coords, *(v.dims for v in variables.values()))
    # `xr.concat` keeps the attributes of its first piece only; a variable shows the mix.
    # It spans the cells, as a concat may leave alone what does not.
    cells = {
        d: n
        for v in variables.values()
        for d, n in v.sizes.items()
        if d not in (*SAMPLE_DIMS, NODE, TREND_YEAR)
    }
    number = np.full(tuple(cells.values()), settings.checksum(), np.int32)
    about = {"long_name": "settings checksum"} | only(
        next(iter(variables.values())).attrs, "grid_mapping"
    )
    checksum = result_order(xr.Variable(tuple(cells), number, about))
    attrs = {"extremes_kind": kind, "format_version": FORMAT_VERSION, **settings.attrs()}
    return with_time_fill(xr.Dataset({**variables, "settings_id": checksum}, coords, attrs))


def settings_of(data: xr.Dataset) -> Settings:
    """Read the settings of a sample or fit, as made here or reopened from a file."""
    kind, version = kind_of(data), data.attrs.get("format_version")
    if not isinstance(version, int | np.integer):
        raise ValueError(
            f"This {kind} has lost its attribute format_version, or it is no longer an integer. "
            f"Others may have changed too: copy `.attrs` back from the original, or make it again."
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {kind} has format version {version}, but this release of xr_extremes reads up "
            f"to version {FORMAT_VERSION}. Upgrade xr_extremes to open it."
        )
    blank = asdict(Settings())
    return Settings(**{k: type(v)(data.attrs.get(k, v)) for k, v in blank.items()})


def refuse_taken(wanted: Iterable[Hashable], *in_use: Iterable[Hashable]) -> None:
    """Refuse data that already use a name which the result needs."""
    used = {name for names in in_use for name in names}
    for name in wanted:
        if name in used:
            raise ValueError(
                f"The data have a dimension or coordinate called {name!r}, a name that the result "
                f"needs. Rename yours first: `.rename({{{name!r}: 'my_{name}'}})`."
            )


def cell_coords(data: xr.Dataset | xr.DataArray, *dropped: Hashable) -> xr.Coordinates:
    """The coordinates that do not vary along the `dropped` dimensions."""
    gone = [name for name, coord in data.coords.items() if set(coord.dims) & set(dropped)]
    return data.coords.to_dataset().drop_vars(gone).coords


def result_order(variable: xr.Variable) -> xr.Variable:
    """Our dimensions first and the cells last, as raster tools expect."""
    return variable.transpose(PERIOD, BOUND, SECTOR, ..., missing_dims="ignore")


def sample_settings(data: xr.Dataset) -> Settings:
    """The settings of the sample alone, from a sample or from a fit that carries one."""
    if "value" not in data or "coverage" not in data:
        raise ValueError(
            "This needs a sample, with its `value` and `coverage`, or a fit that carries one. "
            "A fit made from parameters, or from other fits, has none."
        )
    settings = settings_of(data)
    return Settings(**{field.name: getattr(settings, field.name) for field in fields(_OfSample)})


def only(attrs: Attrs, *names: str) -> dict[str, Any]:
    """Those of the named attributes that are there."""
    return {name: attrs[name] for name in names if name in attrs}
