"""Which keywords the user gave, and the error for one that does not exist."""

import difflib
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, get_args

import xarray as xr

from xr_extremes.accessors.options import FitOptions
from xr_extremes.accessors.result_options import lacking
from xr_extremes.record.layouts.indexes import with_plain_indexes

P = ParamSpec("P")
R = TypeVar("R")


class _NotGiven:
    def __repr__(self) -> str:
        return "<not given>"


# The default of an option that is passed on only if the user gave it. None cannot serve:
# `separation=None` turns declustering off, and a finished fit refuses even `dist=None`.
# It is typed Any so that signatures list only the values that a user may give.
NOT_GIVEN: Any = _NotGiven()

# Where one of these does not apply, the sampler or the fit refuses it, and can say why.
_PASSED_ON = {"dist", "method", *FitOptions.__annotations__}

# Other words for our keywords, too far from them for a match by spelling.
_SYNONYMS = {
    "ci": ["alpha", "confidence", "confidence_interval", "confidence_level", "conf_int"],
    "dim": ["dimension", "time_dim"],
    "dist": ["distribution", "family", "model"],
    "freq": ["block_size", "frequency"],
    "method": ["estimator"],
    "regional": ["bandwidth", "region", "regions"],
    "replicates": ["n_boot", "n_samples", "resamples"],
    "seed": ["random_state", "rng"],
    "var": ["variable"],
}
# Renaming alpha=0.05 to ci=0.05 would give a 5% interval without complaint.
_REMARKS = {"ci": " That is the confidence level, such as 0.95."}


def given(**options: object) -> dict[str, Any]:
    """The options that the user gave."""
    return {name: value for name, value in options.items() if value is not NOT_GIVEN}


def keywords_of(method: Callable[..., object]) -> list[str]:
    """The named parameters of a method, and the keys of the TypedDict that types its ``**``."""
    _self, *named, rest = inspect.signature(method).parameters.values()
    (typed_dict,) = get_args(rest.annotation)
    return [*(parameter.name for parameter in named), *typed_dict.__annotations__]


def _matchable(argument: object) -> object:
    """An argument that was derived from the record has its indexes, which must match by label."""
    return with_plain_indexes(argument) if isinstance(argument, xr.DataArray) else argument


def checks_keywords(method: Callable[P, R]) -> Callable[P, R]:
    """Make a method with ``**options: Unpack[...]`` refuse unknown keywords before any work."""
    accepted = keywords_of(method)

    @wraps(method)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for name in kwargs:
            if name not in accepted and name not in _PASSED_ON:
                hint = lacking(method.__name__, name, accepted) or _suggestion(name, accepted)
                raise ValueError(
                    f"{name}= does not apply: {method.__name__}() has no such option."
                    f"{hint} It takes {', '.join(accepted)}."
                )
        return method(*map(_matchable, args), **{k: _matchable(v) for k, v in kwargs.items()})  # type: ignore[arg-type]

    return checked


def _suggestion(name: str, accepted: list[str]) -> str:
    """A sentence naming the accepted keyword nearest in spelling or meaning, if any is near."""
    meanings = {word: keyword for keyword in accepted for word in _SYNONYMS.get(keyword, [])}
    meanings |= {keyword: keyword for keyword in accepted}
    near = difflib.get_close_matches(name.lower(), meanings, n=1, cutoff=0.7)
    if not near:
        return ""
    keyword = meanings[near[0]]
    return f" Did you mean {keyword!r}?{_REMARKS.get(keyword, '')}"
