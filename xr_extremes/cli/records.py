"""From opened files to the record of each variable that is asked for."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import xarray as xr

from xr_extremes.cli.joining import Part, joined_variable, names_site, side_by_side
from xr_extremes.cli.options import Job, Step
from xr_extremes.errors import choose
from xr_extremes.geo.georeference import attach_georeference
from xr_extremes.optional import require
from xr_extremes.record.layouts.table import arranged, as_record
from xr_extremes.record.time_dim import holds_dates, timed_dims
from xr_extremes.record.variables import is_direction, records_in, timed_variables
from xr_extremes.schema import kind_of
from xr_extremes.warning import RecordWarning, warn
from xr_extremes.wind import speed_and_direction

# Up to this size, reading files whole is quicker than building a graph for dask.
SMALL_BYTES = 2**27
_CHUNK_BYTES = 2**26
_LISTED = 5


@dataclass(frozen=True)
class Source:
    """A record with the options that fit one variable of it; or a saved sample or fit."""

    data: xr.Dataset
    options: Mapping[str, Any]


def _with_time_axis(data: xr.Dataset) -> xr.Dataset:
    """A file of one time step, or of one forecast, with its valid time as a dimension."""
    name = next((name for name in ("valid_time", "time") if name in data.coords), None)
    if name is None or not holds_dates(data[name].variable) or {"time", name} & set(data.dims):
        return data
    data = data.drop_vars({"time", "step"} - {name} - set(data.dims), errors="ignore")
    if not data[name].ndim:
        return data.expand_dims(name)
    return data.swap_dims(step=name).drop_vars("step") if data[name].dims == ("step",) else data


def _bounds(data: xr.Dataset) -> list[str]:
    """The bounds of time, which decide the year that a value counts for."""
    dated = [data[dim] for dim in data.indexes if holds_dates(data.variables[dim])]
    return [name for time in dated if (name := time.attrs.get("bounds")) in data.variables]


def _chunked(data: xr.Dataset, names: list[Hashable]) -> xr.Dataset:
    """In chunks that are made of whole stored ones, and large enough to be worth a task."""
    normalize = require("dask.array.core", "dask").normalize_chunks
    chunked = {}
    for name in names:
        one = data[name]
        stored = one.encoding.get("preferred_chunks") or dict.fromkeys(one.dims[:1], 1)
        previous = tuple(stored.get(dim, size) for dim, size in one.sizes.items())
        sizes = normalize("auto", one.shape, _CHUNK_BYTES, one.dtype, previous)
        chunked[name] = one.chunk(dict(zip(one.dims, sizes, strict=True))).variable
    return data.assign(chunked)


def _lazy_if_large(data: xr.Dataset, names: list[Hashable]) -> xr.Dataset:
    large = [name for name in names if not data[name].chunks and data[name].nbytes > SMALL_BYTES]
    return _chunked(data, large) if large and find_spec("dask") else data


def _one_kind_a_file(parts: list[Part], name: Hashable) -> None:
    for part in parts:
        same = [other.data[name].attrs for other in parts if other.source == part.source]
        if len(same) > 1:
            keys = ("typeOfLevel", "stepType", "dataType", "gridType", "paramId")
            values = {key: dict.fromkeys(str(a.get(f"GRIB_{key}")) for a in same) for key in keys}
            key = max(values, key=lambda key: len(values[key]) > 1)
            choices = " or ".join(f"{key}={value}" for value in values[key])
            raise ValueError(
                f"{part.source!r} has several kinds of {name!r}. Choose one with --grib-filter "
                f"{choices}."
            )


def _with_labels(data: xr.Dataset) -> xr.Dataset:
    """With all that says where the data lie as coordinates, also in the file of one station."""
    scalars = {name: one for name, one in data.data_vars.variables.items() if not one.ndim}
    return attach_georeference(data.set_coords([k for k, v in scalars.items() if names_site(k, v)]))


def _joined(parts: list[Part], name: Hashable, dim: Hashable | None) -> Part:
    holders = [part for part in parts if name in part.data.data_vars]
    _one_kind_a_file(holders, name)
    is_small = sum(part.data[name].nbytes for part in holders) <= SMALL_BYTES
    plain = []
    for part in holders:
        data = _with_labels(part.data if is_small else _chunked(part.data, [name]))
        # With bounds, the times are moved only once all are joined, so that all move alike.
        data = data.set_coords(bounds) if (bounds := _bounds(data)) else as_record(data)
        data = attach_georeference(_with_time_axis(data))
        data = data.drop_vars(set(data.data_vars) - {name})
        plain.append(Part(part.source, data.load() if is_small else data))
    return joined_variable(plain, name, dim)


def _alone(part: Part, options: Mapping[str, Any]) -> xr.Dataset:
    """The data of the only file. One dated field is a short record, not one without time."""
    data = part.data
    is_field = (
        "step" not in data.dims and not options.keys() & {"dim", "step"} and not timed_dims(data)
    )
    return _with_time_axis(data) if is_field else data


def _gathered(
    parts: list[Part],
    names: list[Hashable],
    options: Mapping[str, Any],
    components: Collection[Hashable] = (),
) -> Source:
    """The named variables, laid out by time and cells."""
    holders = [part for part in parts if any(name in part.data.data_vars for name in names)]
    if len(holders) > 1:
        found = [name for name in names if any(name in one.data.data_vars for one in holders)]
        joined = [_joined(holders, name, options.get("dim")) for name in found]
        data = (
            joined[0].data
            if len(joined) == 1
            else side_by_side(joined, options.get("dim"), components)
        )
    else:
        data = _alone(holders[0], options)
        if "step" in data.dims:  # laying forecast steps end to end reads them all
            data = _lazy_if_large(data, [name for name in names if name in data.data_vars])
    own = [name for name in names if name in data.data_vars]
    data, changed = arranged(data, {**options, "var": own, "direction": None})
    del changed["var"], changed["direction"]
    data = _with_labels(data)
    return Source(data.drop_vars(set(data.data_vars) - set(own)), {**options, **changed})


def _the_variable(parts: list[Part], options: Mapping[str, Any]) -> Hashable:
    """The only quantity that there is, since a choice among several would be a guess."""
    if len(parts) == 1:
        data, changed = arranged(_alone(parts[0], options), options)
        names = list(records_in(data, None, changed.get("dim"), changed.get("direction")))
    else:
        timed = (timed_variables(attach_georeference(_with_time_axis(p.data))) for p in parts)
        names = list(dict.fromkeys(name for some in timed for name in some))
        names = [name for name in names if name != options.get("direction")]
        names = names or list(records_in(parts[0].data, None, options.get("dim")))
    if len(names) == 1:
        return names[0]
    eastward = [str(name) for name in names if "u" in str(name).lower()]
    twins = ((u, u.replace("u", "v", 1).replace("U", "V", 1)) for u in eastward)
    wind = next((f", or a wind speed with --u {u} --v {v}" for u, v in twins if v in names), "")
    raise ValueError(
        f"The input has several variables: {', '.join(map(str, names))}. Choose one, such as "
        f"var={str(names[0])!r}{wind}."
    )


def _wind(parts: list[Part], job: Job, options: dict[str, Any]) -> Source:
    wind = job.keywords(Step.WIND)
    names = [wind.pop("u"), wind.pop("v")]
    if names[0] == names[1]:
        raise ValueError("--u and --v name the same variable. Give the eastward and the northward.")
    direction = options.get("direction")
    source = _gathered(parts, [*names, direction], options, components=names)
    data = _lazy_if_large(source.data, names)  # or the speed and direction would fill the memory
    options = dict(source.options)
    derived = speed_and_direction(data[names[0]], data[names[1]], **wind)
    if direction in data.data_vars:
        derived[direction] = data[direction]
    elif "sectors" in options:
        options = {"direction": "wind_direction", **options}
    return Source(derived, {**options, "var": "wind_speed"})


def _saved(parts: list[Part], job: Job) -> Source:
    data = parts[0].data
    asked = job.given.get("--var", [data.attrs.get("variable")])
    if len(parts) > 1 or job.flags(Step.WIND) or asked != [data.attrs.get("variable")]:
        raise ValueError(
            f"{parts[0].source!r} is a saved {kind_of(data)}, of one variable. Give it alone, "
            f"without other files, --var, --u or --v."
        )
    return Source(attach_georeference(data.load()), job.keywords(Step.FIT))


def _doubt_unused(parts: list[Part], names: Collection[Hashable]) -> None:
    """A variable that was renamed halfway would otherwise halve the record unsaid."""
    used = {part.source for part in parts if set(names) & set(part.data.variables)}
    if unused := {part.source: part.data for part in parts if part.source not in used}:
        source, data = next(iter(unused.items()))
        warn(
            RecordWarning,
            f"{len(unused)} of {len(unused) + len(used)} files have no "
            f"{' or '.join(repr(name) for name in names if name)} and are not used, such as "
            f"{source!r}, which has {list(data.data_vars)[:_LISTED]}. If they are part of the "
            f"record, give the variable one name in all files. Otherwise leave them out.",
        )


def _require_direction(parts: list[Part], options: Mapping[str, Any]) -> None:
    if "sectors" in options and "direction" not in options:
        variables = (pair for part in parts for pair in part.data.data_vars.items())
        found = dict.fromkeys(name for name, one in variables if is_direction(name, one))
        choices = " or ".join(f"direction={str(name)!r}" for name in found)
        raise ValueError(
            f"--sectors needs the variable with the directions. Add "
            f"{choices or '--direction with its name, or give wind components with --u and --v'}."
        )


def sources(parts: list[Part], job: Job) -> list[Source]:
    """What to fit: one source for each variable that is asked for."""
    if saved := [part for part in parts if kind_of(part.data) != "record"]:
        return [_saved([*saved, *(part for part in parts if kind_of(part.data) == "record")], job)]
    options = job.keywords(Step.FIT)
    known = [str(name) for part in parts for name in part.data.data_vars]
    if not known:
        raise ValueError("The input holds no variable. Check the files, and any --grib-filter.")
    asked = [("var", name) for name in job.given.get("--var", [])]
    asked += [(key, job.given[f"--{key}"]) for key in "uv" if f"--{key}" in job.given]
    for keyword, name in asked:
        choose(keyword, name, known)
    if "direction" in options and "--u" not in job.given:
        labels = [str(name) for part in parts for name in part.data.coords]
        choose("direction", options["direction"], [*known, *labels])
    if asked:
        _doubt_unused(parts, [*(name for _, name in asked), options.get("direction")])
    if "--u" in job.given:
        return [_wind(parts, job, options)]
    _require_direction(parts, options)
    names = dict.fromkeys(job.given.get("--var") or [_the_variable(parts, options)])
    return [
        _gathered(parts, [name, options.get("direction")], {**options, "var": name})
        for name in names
    ]
