"""Which picture suits a record, a sample, a fit or a result: a table of rules."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kept_warnings import site_dims
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.stages import fit_of
from xr_extremes.inference.trends.latest import latest_climate
from xr_extremes.plot.canvas import Data
from xr_extremes.record.time_dim import timed_dims
from xr_extremes.schema import BOUND, DURATION, PERIOD, SECTOR, kind_of

Keywords = dict[str, object]

DESIGN_PERIOD = 100
# Dimensions of a result that get a panel each on a map.
_PANELS = (PERIOD, DURATION, SECTOR, "at", "return_level")


class Picture(NamedTuple):
    """A method of `.extremes.plot`, with the data and the keywords to call it with."""

    name: str
    data: Data
    keywords: Keywords


def _unchanged(data: Data, keywords: Keywords) -> tuple[Data, Keywords]:
    return data, keywords


@dataclass(frozen=True)
class Rule:
    """The picture for data that it `suits`, and how to `prepare` those."""

    name: str
    suits: Callable[[Data], bool]
    prepare: Callable[[Data, Keywords], tuple[Data, Keywords]] = _unchanged


def _has(*names: str) -> Callable[[Data], bool]:
    return lambda data: isinstance(data, xr.Dataset) and set(names) <= set(data.variables)


def _several(data: Data, dim: Hashable) -> bool:
    return data.sizes.get(dim, 1) > 1


def _count(data: Data, *own: Hashable) -> int:
    """The number of cells, along all dimensions but its `own`."""
    return math.prod(size for dim, size in data.sizes.items() if dim not in own)


def _is_fit(data: Data) -> bool:
    return kind_of(data) == "fit"


def _is_one_site(data: Data, kind: str) -> bool:
    if not isinstance(data, xr.Dataset) or kind_of(data) != kind:
        return False
    return not any(_several(data, dim) for dim in site_dims(data))


def _fit_along(dim: str) -> Callable[[Data], bool]:
    return lambda data: _is_one_site(data, "fit") and _several(data["status"], dim)


def _is_one_series(data: Data) -> bool:
    """Whether it is a sample with one value for each storm or block."""
    if not _is_one_site(data, "sample") or data.attrs["sampling"] == "top":
        return False
    return not (_several(data, SECTOR) or _several(data, DURATION))


def _times(data: Data) -> set[Hashable]:
    found = timed_dims(data.coords.to_dataset() if isinstance(data, xr.DataArray) else data)
    return {dim for dim in found if _several(data, dim)}


def _is_record(data: Data) -> bool:
    return bool(_times(data)) and PERIOD not in data.coords


def _is_one_record(data: Data) -> bool:
    if not _is_record(data):
        return False
    arrays = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    # The bounds of the time steps are no series.
    bounds = {data[dim].attrs.get("bounds") for dim in _times(data)}
    return all(_count(one, *_times(data)) == 1 for one in arrays if one.name not in bounds)


def _site_along(dim: str) -> Callable[[Data], bool]:
    return lambda data: _several(data, dim) and _count(data, dim, PERIOD, BOUND) == 1


def _in_climate(data: Data, keywords: Keywords) -> tuple[Data, Keywords]:
    if keywords.get("at") is None:
        keywords = keywords | {"at": latest_climate(Fitted.of(data))}
    return data, keywords


def _levels(data: Data, keywords: Keywords) -> tuple[Data, Keywords]:
    left = dict(_in_climate(data, keywords)[1])
    periods, ci, at = left.pop("periods", DESIGN_PERIOD), left.pop("ci", None), left.pop("at")
    return return_level(fit_of(data, {}), periods, ci, at=at), left  # type: ignore[arg-type]


def _in_panels(data: Data, keywords: Keywords) -> tuple[Data, Keywords]:
    if "col" in keywords and keywords["col"] == BOUND:
        return data, keywords
    along = next((dim for dim in _PANELS if _several(data, dim)), None)
    data = data.sel({BOUND: "estimate"}) if "estimate" in data.indexes.get(BOUND, ()) else data
    return data, keywords if along is None else {"col": along} | keywords


def _mapped_levels(data: Data, keywords: Keywords) -> tuple[Data, Keywords]:
    if "var" in keywords:
        return _in_panels(data, keywords)
    by_bound = {"col": BOUND} if keywords.get("ci") is not None else {}
    return _in_panels(*_levels(data, {"fit": data} | by_bound | keywords))


def _variable(name: str) -> Callable[[Data, Keywords], tuple[Data, Keywords]]:
    return lambda data, keywords: (data, {"var": name} | keywords)


# The first rule that suits is taken.
RULES = (
    Rule("idf", _fit_along(DURATION), _in_climate),
    Rule("sector_rose", _fit_along(SECTOR), _levels),
    Rule("return_level", lambda data: _is_one_site(data, "fit"), _in_climate),
    Rule("map", _is_fit, _mapped_levels),
    Rule("maxima", _is_one_series),
    Rule("availability", lambda data: kind_of(data) == "sample"),
    Rule("threshold_scan", _has("mean_excess")),
    Rule("compare_tails", _has("bias", "rmse")),
    Rule("fraction_scan", _has("fraction", "level")),
    Rule("record_length_scan", _has("spread", "whole")),
    Rule("record_check", lambda data: _has("dx", "reference")(data) and data["pvalue"].size > 1),
    Rule("record_maxima", _has("dx", "reference")),
    Rule("record_maxima", _has("variate", "expected")),
    Rule("month_shares", _site_along("month")),
    Rule("scedasis", _has("c", "share")),
    Rule("verdicts", _has("significant", "pvalue")),
    Rule("extremal_coefficient", _has("theta", "distance")),
    Rule("variogram", _has("gamma", "dx", "dy")),
    Rule("lmoment_diagram", _has("discordancy")),
    Rule("map", _has("theta"), _variable("theta")),
    Rule("map", _has("pvalue"), _variable("pvalue")),
    Rule("maxima", _is_one_record),
    Rule("availability", _is_record),
    Rule("idf", _site_along(DURATION)),
    Rule("sector_rose", _site_along(SECTOR)),
    Rule("levels", _site_along(PERIOD)),
    Rule("map", lambda data: _count(data, *_PANELS, BOUND) > 1, _in_panels),
)


def obvious_picture(data: Data, keywords: Keywords) -> Picture | None:
    """The picture of the first rule that suits, if any does."""
    for rule in RULES:
        if rule.suits(data):
            return Picture(rule.name, *rule.prepare(data, keywords))
    return None
