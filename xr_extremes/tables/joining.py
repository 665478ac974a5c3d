"""Join the rows of several tables."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from xr_extremes.tables.rows import Field, Rows
from xr_extremes.units.spelling import read


def _check_alike(what: str, parts: list[Rows], values: list[object]) -> None:
    for part, value in zip(parts, values, strict=True):
        if value != values[0]:
            raise ValueError(
                f"{parts[0].source} and {part.source} differ in {what}: {values[0]} and {value}. "
                f"Make them alike, or open them one at a time."
            )


def _joined(parts: list[Rows], fields_of: Callable[[Rows], dict[str, Field]]) -> dict[str, Field]:
    """The fields of all parts, matched in any letter case, with gaps where a part lacks one."""
    names: dict[str, str] = {}
    for part in parts:
        for name in fields_of(part):
            names.setdefault(name.casefold(), name)
    by_key = [{name.casefold(): one for name, one in fields_of(part).items()} for part in parts]
    joined = {}
    for key, name in names.items():
        having = [part for part, own in zip(parts, by_key, strict=True) if key in own]
        found = [own[key] for own in by_key if key in own]
        first = found[0]
        units = [str(one.attrs.get("units", "no units")) for one in found]
        spelled = [units[0] if read(one) and read(one) == read(units[0]) else one for one in units]
        kinds = ["text" if one.is_text else u for one, u in zip(found, spelled, strict=True)]
        _check_alike(f"the units of {name!r}", having, list(kinds))
        gap = np.array("", object) if first.is_text else np.nan
        values = [
            own[key].values if key in own else np.full(len(part.lines), gap)
            for part, own in zip(parts, by_key, strict=True)
        ]
        joined[name] = replace(first, values=np.concatenate(values))
    return joined


def join(parts: list[Rows]) -> Rows:
    """All rows, in the order of the parts."""
    if len(parts) == 1:
        return parts[0]
    _check_alike("their dimensions", parts, [[one.axis, *one.labels] for one in parts])
    zones = [one.time_attrs.get("time_zone", "no time zone") for one in parts]
    _check_alike("their clocks", parts, zones)
    labels = {
        name: pd.api.types.union_categoricals([one.labels[name] for one in parts])
        for name in parts[0].labels
    }
    return replace(
        parts[0],
        lines=np.concatenate([one.lines for one in parts]),
        seconds=np.concatenate([one.seconds for one in parts]),
        fields=_joined(parts, lambda one: one.fields),
        details=_joined(parts, lambda one: one.details),
        labels=labels,
    )
