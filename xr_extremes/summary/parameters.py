"""The table of parameters."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.declared import Declared, Units
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.parameters import parameter_intervals
from xr_extremes.inference.intervals.request import check_request
from xr_extremes.inference.intervals.run import BOUNDS
from xr_extremes.inference.kinds.extended import LINE, Extended
from xr_extremes.inference.kinds.scaled import Scaled
from xr_extremes.summary.cells import cell_dims, is_few, listening, parts_of, read
from xr_extremes.summary.numbers import span
from xr_extremes.summary.rows import Shown, numbers_at, shown_cells
from xr_extremes.summary.words import interval_text

COLUMNS = ["parameter", "name", "cell", *BOUNDS, "units", "at", "meaning"]
# By role. Any other goes by its own name, and is explained by its long name.
_PLAIN = {"p0": "dry share", "factor": "sector factor"}
_LAW = ("mut", "sigma0", "eta")
_MANY = "none for so many sites. Select one for the intervals of its parameters"


def _declared(fit: Fitted) -> list[Declared]:
    """The parameters that say something of each cell."""
    kind = fit.kind
    if parts_of(fit):
        return list(LINE) if isinstance(kind, Extended) else []
    estimated = kind.estimated()
    # The line through combined sectors is no parameter of the curve, and comes first.
    found = [one for one in kind.summary() if one.name in estimated] + kind.parameters()
    if isinstance(kind, Scaled):
        law = [*_LAW, "theta"] if kind.is_curved else _LAW
        found += [one for one in kind.joint() if one.name in law]
    idle = {"data_sign", *([] if kind.model.has_shape else ["shape"])}
    idle |= set() if kind.model.over_threshold else {"rate"}
    return [
        one
        for one in found
        if one.role not in idle and set(fit.variable(one.name).dims) <= set(cell_dims(fit))
    ]


def _described(fit: Fitted, one: Declared) -> tuple[str, str, str]:
    """Its plain name, its units, and what more there is to say."""
    attrs, meaning = fit.variable(one.name).attrs, one.long_name or ""
    units = str(attrs.get("units", ""))
    plain = _PLAIN.get(one.role) or (meaning if meaning in ("location", "scale", "shape") else "")
    if one.units is Units.RAISED:
        power = span(fit.variable("power").values)
        units = units if " " in power else units.replace("^power", f"^{power}")
        meaning = "of the values raised to the power"
    elif one.role in ("location", "scale") and one.units == "1":
        meaning = "of the logarithm of the values"
    elif one.name == "xi" and fit.settings.dist in ("gev", "gpd"):
        meaning = "above 0 the tail is heavy; below 0 it has an end"
    elif one.name.startswith("trend_origin"):
        meaning = f"the {meaning} for which location and scale are given"
    elif one.role == "rate":
        units, meaning = "per year", "independent events beyond the threshold"
    label = f"{plain} ({one.name})" if plain else one.name
    return label, "" if units == "1" else units, "" if meaning in (plain, one.name) else meaning


def _intervals(fit: Fitted, ci: float | None, seed: int) -> tuple[xr.Dataset, str]:
    """The intervals of the estimated parameters and their method, or why there are none."""
    if ci is None or not is_few(fit):
        return xr.Dataset(), "none was asked for" if ci is None else _MANY
    try:
        found = parameter_intervals(fit, ci, None, seed, None).compute()
    except ValueError as refusal:
        return xr.Dataset(), f"none. {refusal}"
    return found, interval_text(found.attrs["interval"], ci)


def _is_shared(array: xr.DataArray, bounded: xr.DataArray) -> bool:
    """Whether several cells have a value, and all the same one, with the same interval."""
    known = array.notnull().values.ravel()
    rows = bounded.transpose(*array.dims, ...).values.reshape(known.size, -1)[known]
    return len(rows) > 1 and bool(np.allclose(rows, rows[0], 1e-9, 0, equal_nan=True))


def _rows(
    fit: Fitted, ci: float | None, seed: int, prefix: str, methods: list[str]
) -> Iterator[list[object]]:
    parts = parts_of(fit)
    bounded = xr.Dataset()
    if not parts:
        bounded, how = _intervals(fit, ci, seed)
        methods.append(prefix + how)
    for one in _declared(fit):
        label, units, meaning = _described(fit, one)
        array = fit.dataset[one.name].compute()
        source, cells = bounded.get(one.name, array), shown_cells(fit, array)
        if _is_shared(array, source):
            known = next(one for one in cells if array[dict(one.place)].notnull())
            cells = [Shown("", "", known.place)]
            meaning = "; ".join(filter(None, ["the same for all", meaning]))
        for cell in cells:
            numbers = numbers_at(source, cell.place).values()
            yield [prefix + label, one.name, cell.label, *numbers, units, cell.at, meaning]
    for name, part in parts.items():
        yield from _rows(part, ci, seed, f"{prefix}{name}: ", methods)


def parameters(fit: xr.Dataset, ci: float | None = 0.95, *, seed: int = 0) -> pd.DataFrame:
    """A row for each parameter and cell; of many cells, for the lowest, middle and highest.

    Its `attrs` hold the "interval" (its method, or why there is none) and the "warnings", which
    are not raised.
    """
    if ci is not None:
        check_request(ci, seed, None)
    fitted, methods = read(fit), list[str]()
    with listening() as heard:
        table = pd.DataFrame(list(_rows(fitted, ci, seed, "", methods)), columns=COLUMNS)
    table.attrs = {"interval": "; ".join(methods), "warnings": list(dict.fromkeys(map(str, heard)))}
    return table
