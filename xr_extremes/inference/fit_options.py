"""Check the options of a fit against the model table."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import xarray as xr

from xr_extremes.errors import choose
from xr_extremes.inference.dry_blocks import read_zeros
from xr_extremes.inference.trend_times import Covariate
from xr_extremes.inference.trends.design import SCALE_TREND
from xr_extremes.models.model import Model
from xr_extremes.models.table import MODELS, models_named
from xr_extremes.sampling.table import options_of
from xr_extremes.schema import Settings, kind_of, settings_of

# Keyword arguments on their way from the accessor, which types them, to their function.
Options = dict[str, Any]
Shape = float | xr.DataArray | xr.Dataset
Power = float | xr.DataArray | str
TrendOption = str | Mapping[str, str | int]


@dataclass(frozen=True)
class Choices:
    """The `Settings` that the options of a fit stand for."""

    dist: str
    method: str
    fixed_shape: int
    fallback: str
    power: str

    def applied_to(self, of_sample: Settings) -> Settings:
        """The settings of the fit."""
        return replace(of_sample, **asdict(self))


def choose_model(
    data: xr.Dataset | xr.DataArray, dist: str | None, method: str | None, options: Options
) -> Model:
    """The row for `dist` that suits the sample, or the sampling options."""
    if isinstance(data, xr.DataArray) or kind_of(data) == "record":
        rows = models_named(MODELS[0].name if dist is None else dist)
        rows = [row for row in rows if method in (None, *row.estimators)] or rows
        return next((row for row in rows if set(options) <= set(options_of(row.sampling))), rows[0])
    sampling = settings_of(data).sampling
    suited = [row for row in MODELS if row.sampling == sampling]
    if dist is not None:
        models_named(dist)
        suited_by_name = {row.name: row for row in suited}
        return suited_by_name[choose("dist", dist, suited_by_name, f" for a sample of {sampling}")]
    return suited[0]


def model_settings(
    model: Model, method: str | None, shape: Shape | None, power: Power | None, fallback: str | None
) -> Choices:
    """The settings that these options stand for."""
    context = f" for dist={model.name!r}"
    able = dict.fromkeys(repr(row.name) for row in MODELS if method in tuple(row.estimators))
    cure = f"; it needs dist= one of {', '.join(able)}" if able else ""
    method = choose(
        "method", method or next(iter(model.estimators)), model.estimators, context + cure
    )
    if shape is not None and not model.has_shape:
        raise ValueError(f"shape= does not apply{context}, whose shape is set. Leave it out.")
    if fallback is not None:
        if method != "mle":
            raise ValueError(f"fallback= stands in for method='mle', not {method!r}. Leave it out.")
        choose("fallback", fallback, (name for name in model.estimators if name != "mle"), context)
    if power is not None and model.logarithmic:
        raise ValueError(f"power= does not apply{context}: it would change nothing. Leave it out.")
    if isinstance(power, str):
        choose("power", power, ["weibull"], "; give a number or a word")
    of_power = "" if power is None else power if isinstance(power, str) else "given"
    return Choices(model.name, method, int(shape is not None), fallback or "", of_power)


def check_zeros(model: Model, zeros: object, shape: Shape | None, trend: TrendOption | None) -> str:
    """The `zeros` option in the form that settings hold, once the others are found to suit."""
    if not (setting := read_zeros(zeros)):
        return setting
    if model.sampling != "blocks":
        raise ValueError(
            "zeros= is for block maxima or minima. Peaks and top values lie beyond a threshold, "
            "and their rate allows for dry years already: leave zeros= out. For low flows that "
            "reach zero, fit the block minima with dist='log-pearson3' and zeros=True."
        )
    conflicts = {
        "trend=, as the share of dry blocks would change too, and has no trend model. Fit "
        "periods of a steady climate, or peaks: dist='gpd' with a threshold= above zero": trend,
        "a borrowed shape=. Give shape= a number": isinstance(shape, xr.Dataset),
    }
    if conflict := next((text for text, given in conflicts.items() if given), None):
        raise ValueError(f"zeros= does not go with {conflict}.")
    return setting


def read_trend(
    model: Model, chosen: Choices, trend: TrendOption | None, covariate: Covariate | None
) -> str:
    """The `trend` option in the form that settings hold."""
    if trend is None:
        if covariate is not None:
            raise ValueError("covariate= needs trend=, such as trend='linear'.")
        return ""
    if not model.takes_trend or chosen.method != "mle" or chosen.fallback:
        able = ", ".join(repr(row.name) for row in MODELS if row.takes_trend)
        raise ValueError(
            f"trend= needs dist= one of {able}, on maxima or peaks, by method='mle' "
            f"without fallback."
        )
    return trend_setting(trend)


def trend_setting(trend: TrendOption) -> str:
    """Such as "mu=1,sigma=0", or "scale"."""
    words = ["constant", "linear", "quadratic"]
    if isinstance(trend, str) and choose("trend", trend, [*words, SCALE_TREND]) == SCALE_TREND:
        return SCALE_TREND
    degrees = {"mu": 0, "sigma": 0}
    for name, degree in (trend if isinstance(trend, Mapping) else {"mu": trend}).items():
        word = words[degree] if type(degree) is int and 0 <= degree <= 2 else degree
        degrees[choose("trend", name, degrees)] = words.index(choose("trend", word, words))
    return ",".join(f"{name}={degree}" for name, degree in degrees.items())
