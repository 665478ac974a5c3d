"""Read `scaling=`, and the durations of a sample or fit."""

import numpy as np
import xarray as xr

from xr_extremes.errors import choose
from xr_extremes.inference.fit_options import Shape
from xr_extremes.models.model import Model
from xr_extremes.record.durations import seconds
from xr_extremes.schema import DURATION, Settings
from xr_extremes.units import array_in, is_temperature

# Each way to scale, and the number of durations that it takes to see it.
FEWEST_DURATIONS = {"simple": 2, "curved": 3}
_SYNONYMS = {"curvature": "curved"}
_MODELS = ("gev", "gumbel")
SECONDS_AN_HOUR = 3600


def read_scaling(
    scaling: str | None, model: Model, method: str | None, shape: Shape | None, **others: object
) -> str:
    """`scaling` as settings hold it, once it is found to suit. It goes with none of `others`."""
    if scaling is None:
        return ""
    scaling = _SYNONYMS.get(scaling, scaling) if isinstance(scaling, str) else scaling
    scaling = choose("scaling", scaling, FEWEST_DURATIONS)
    if model.sampling != "blocks" or model.name not in _MODELS:
        raise ValueError(
            f"scaling= fits block maxima by dist='gev' or 'gumbel', not by {model.name!r}. Use one "
            f"of these, or leave scaling= out to fit each duration by itself."
        )
    conflicts = {f"{name}=": one is not None and one is not False for name, one in others.items()}
    conflicts["a borrowed shape="] = isinstance(shape, xr.Dataset)
    conflicts[f"method={method!r}"] = method not in (None, "mle")
    if option := next((text for text, given in conflicts.items() if given), None):
        raise ValueError(
            f"scaling= does not go with {option}. Leave that out, or leave scaling= out to fit "
            f"each duration by itself."
        )
    return scaling


def refuse_second_durations(data: xr.Dataset | xr.DataArray, durations: object) -> None:
    """Refuse to take windows of a table that holds the maxima of windows."""
    if durations is not None and DURATION in data.dims:
        raise ValueError(
            "durations= takes windows of a record, and these data have a `duration` dimension "
            "already. Leave durations= out of `fit`, and choose among those with `.sel`. For "
            "levels at other durations, give durations= to `return_level`."
        )


def hours_of(data: xr.Dataset) -> np.ndarray:
    """The labels of the durations, in hours."""
    labels = data[DURATION]
    if labels.dtype.kind == "m":
        hours = labels.values / np.timedelta64(1, "h")
    elif labels.dtype.kind in "OU":
        hours = np.array([seconds(DURATION, one) for one in labels.values.ravel().tolist()])
        hours /= SECONDS_AN_HOUR
    elif "units" in labels.attrs:
        hours = array_in(DURATION, labels, "h").values
    else:
        raise ValueError(
            "The durations are bare numbers, which could be minutes, hours or days. Give the "
            "coordinate its units, as in `data['duration'].attrs['units'] = 'h'`, or label the "
            "dimension with timedeltas."
        )
    hours = np.atleast_1d(hours).astype(float)
    if not (hours > 0).all() or not np.isfinite(hours).all() or np.unique(hours).size < hours.size:
        raise ValueError(
            f"The durations must be longer than zero and all different, and they are "
            f"{hours.tolist()} hours. Correct the labels, or drop those durations."
        )
    return hours


def hours_to_fit(sample: xr.Dataset, settings: Settings) -> np.ndarray:
    """The durations of a sample, once it is found to suit `settings.scaling`."""
    value = sample["value"]
    if (count := value.sizes.get(DURATION, int(DURATION in value.coords))) < (
        fewest := FEWEST_DURATIONS[settings.scaling]
    ):
        raise ValueError(
            f"scaling={settings.scaling!r} needs maxima of {fewest} or more durations, along a "
            f"dimension called 'duration', and {settings.subject} has {count}. Sample the record "
            f"with durations=, such as ['1h', '6h', '24h'], or `.rename` that dimension of a "
            f"table. Select single durations last, from the levels."
        )
    unsuited = {
        "minima, which rise with duration": settings.minima,
        "sectors of direction=": settings.sectors,
        "temperatures, which have no zero to scale from": is_temperature(value.attrs.get("units")),
    }
    if cause := next((text for text, found in unsuited.items() if found), None):
        raise ValueError(f"scaling= does not suit {cause}. Leave it out, to fit each by itself.")
    return hours_of(sample)
