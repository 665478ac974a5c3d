"""A fit made from known parameters."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from xr_extremes.cells import is_lazy
from xr_extremes.errors import flag
from xr_extremes.inference.kept_warnings import keeps_warnings
from xr_extremes.inference.kinds.stationary import Stationary
from xr_extremes.inference.variables import described
from xr_extremes.kernels import status
from xr_extremes.models.model import Model
from xr_extremes.models.table import models_named
from xr_extremes.record.read import result_attrs
from xr_extremes.schema import Settings, labelled, only
from xr_extremes.units import (
    Units,
    UnitsError,
    array_in,
    attrs_of,
    conversion,
    is_labelled,
    size_in,
    units_of,
)
from xr_extremes.warning import RecordWarning, warn

_RAISED = re.compile(r"\((.*)\)\^power")


def _source(location: object, units: str | None, model: Model, raised: bool) -> dict[str, object]:
    """The attributes of the levels."""
    is_array = isinstance(location, xr.DataArray)
    attrs = result_attrs(location) if isinstance(location, xr.DataArray) else attrs_of(location)
    source = only(attrs, "units", "units_metadata", "grid_mapping")
    if model.either_sign:  # the units of a logarithm are not those of the levels
        source.pop("units", None)
    elif of_fit := _RAISED.fullmatch(str(source.get("units"))):
        source["units"] = of_fit[1]
    if units is None:
        return source
    own, units = Units.of(source).text, str(units)
    in_attribute = is_array and own == getattr(location, "attrs", {}).get("units")
    if own and in_attribute and not raised and _changes_values(own, units):
        warn(
            RecordWarning,
            f"The location has the attribute units={own!r}, so it was converted to {units!r}. "
            f"Arithmetic keeps that attribute: if you converted it yourself, correct it with "
            f"`.assign_attrs(units={units!r})`. To keep it in {own!r}, leave units= out.",
        )
    return source | {"units": units}


def _changes_values(own: str, units: str) -> bool:
    try:
        return conversion(Units(own), Units(units)) != (1, 0)
    except UnitsError:
        return False  # refused where it is converted


def _needed(
    role: str, stated: Mapping[str, object], source: Mapping[str, object], model: Model
) -> Units:
    """The units that the parameter with this role is saved in."""
    if role == "location" and model.over_threshold:
        return Units.of(source)
    if role not in ("location", "scale") or model.logarithmic or model.either_sign:
        # Made from the location, as by `xr.full_like`, it has the units of that.
        like = attrs_of(stated["location"]) if is_labelled(stated["location"]) else source
        return Units.beside(like, "year-1" if role == "rate" else "1")
    levels = Units.of(source, difference=role == "scale")
    if "power" not in stated or levels.text is None:
        return levels
    # On raised values, the units of the levels can only be a label that was carried along.
    own, power = units_of(stated[role]) or "", stated["power"]
    carried = size_in(_RAISED.sub(r"\1", own), levels.text) == 1
    exponent = f"{power:g}" if isinstance(power, int | float) else "power"
    return Units(f"({levels.text})^{exponent}", inherited=own if carried else None)


_SIGN_OF_XI = (
    " A heavy tail has a positive xi: Hosking's k, and the c of scipy's genextreme, is -xi."
)


@keeps_warnings
def from_parameters(
    dist: str,
    *,
    units: str | None = None,
    name: str | None = None,
    minima: bool = False,
    **parameters: float | xr.DataArray,
) -> xr.Dataset:
    """Make a fit from published parameters.

    Parameters
    ----------
    dist : str
        The distribution, as in `fit`.
    units : str, optional
        The units of the levels, and of parameters that state none. By default those of the
        location. Parameters that state other units are converted.
    name : str, optional
        The name of the levels.
    minima : bool, default False
        Whether the parameters describe low extremes.
    **parameters : float or DataArray
        The parameters, named as in a fit. Block models take ``mu``, ``sigma``, for ``"gev"``,
        ``"glo"`` and ``"gno"`` ``xi``, for ``"pearson3"`` and ``"log-pearson3"`` ``skew``, and
        ``rate``, the number of blocks a year (1 by default). Peak models take
        ``threshold``, ``rate`` (peaks a year), ``sigma``, and ``xi`` or ``k``. Tail models take
        ``threshold``, ``rate`` (clusters a year above it), ``sigma``, ``rho``, and ``depth``, which
        is -ln(the chance that a step exceeds it). Add ``power`` if the values were raised to one.
        A positive ``xi`` is a heavy tail (Coles 2001); scipy's GEV ``c`` and Hosking's
        ``k`` are ``-xi``. The Pearsons take the mean, deviation and skewness, for minima too. For
        ``"log-pearson3"`` these are of the natural logarithm: multiply a mean and deviation of
        log10 by ln(10). For negative data give ``data_sign=-1``, and the moments of -ln(-x).

    Returns
    -------
    Dataset
        A fit without a sample: it gives levels and periods.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> fit = xe.from_parameters("gumbel", mu=16.55, sigma=1.54, units="m s-1")
    >>> round(float(fit.extremes.return_level(10_000)), 1)
    30.7
    """
    model = models_named(dist)[0]
    if model.logarithmic and "power" in parameters:
        raise ValueError(
            f"power= does not apply to dist={dist!r}. Leave it out, and if the parameters are "
            f"those of the values to that power, divide mu and sigma by it (the rho of a "
            f"'weibull-tail'), and give any threshold in the units of the levels."
        )
    settings = Settings(
        variable=name or "",
        sampling=model.sampling,
        minima=int(flag("minima", minima)),
        dist=model.name,
        method="given",
        power="given" if "power" in parameters else "",
    )
    kind = Stationary(settings)
    names = {variable.role: variable.name for variable in kind.parameters()}
    accepted = [n for role, n in names.items() if role != "shape" or model.has_shape]
    given = ({} if model.over_threshold else {"rate": 1.0}) | parameters
    if model.either_sign:
        given.setdefault("data_sign", 1.0)
    if set(given) != set(accepted):
        raise ValueError(
            f"dist={dist!r} takes the parameters {', '.join(accepted)}, "
            f"but got {', '.join(parameters) or 'none'}."
            + (_SIGN_OF_XI if "xi" in accepted else "")
        )
    stated = {role: given.get(n, 0.0) for role, n in names.items()}
    source = _source(stated["location"], units, model, raised="power" in stated)
    arrays = [
        array_in(names[role], one, _needed(role, stated, source, model)).astype(float)
        for role, one in stated.items()
    ]
    by_role = dict(zip(names, xr.broadcast(*xr.align(*arrays, join="exact")), strict=True))
    for role in {"scale", "rate", "power"} & set(names):
        if not is_lazy(by_role[role]) and (by_role[role] <= 0).any():
            raise ValueError(f"{names[role]}= must be positive. Use NaN where there is no value.")
    if model.either_sign:
        sign = by_role["data_sign"]
        if not is_lazy(sign) and (sign.notnull() & (abs(sign) != 1)).any():
            raise ValueError("data_sign= must be 1 for positive data, or -1 for negative data.")
    known = np.isfinite(sum(array.variable for array in by_role.values()))
    variables = {role: array.variable.copy() for role, array in by_role.items()}
    variables["status"] = xr.where(known, status.OK, status.NO_DATA).astype(np.int8)
    coords = xr.merge([a.coords.to_dataset() for a in arrays], compat="override", join="exact")
    return labelled("fit", settings, described(kind.variables(), variables, source), coords.coords)
