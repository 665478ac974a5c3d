"""Notice levels of minima that fall below zero, for a quantity that seems unable to."""

import re

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays
from xr_extremes.inference.dry_blocks import noise_of
from xr_extremes.inference.fitted import Fitted
from xr_extremes.schema import Settings
from xr_extremes.warning import LevelWarning, warn

# Quantities whose zero is a convention: temperatures, and heights above a datum.
_DEGREES = re.compile(r"(deg(ree)?s?|°)?[ _]?(c|f|celsius|fahrenheit)|℃")
_LENGTH = re.compile(r"(c?m|(centi)?met(er|re)s?|ft|feet|foot)( .*)?")
_SIGNED = re.compile(
    r"temperature|anomal|surge|elevation|(water|sea)[ _]?level|surface[ _]height|\bstage\b"
)
_AMOUNT = re.compile(r"depth|thickness|precip|rain|snow|runoff|wave|visibility")


def _can_be_negative(fit: Fitted) -> bool:
    """Whether the units or the names of the record say so."""
    attrs = fit.source_attrs
    units = str(attrs.get("units", "")).strip().lower()
    names = [fit.settings.variable, attrs.get("standard_name", ""), attrs.get("long_name", "")]
    words = " ".join(map(str, names)).lower()
    is_height = _LENGTH.fullmatch(units) and not _AMOUNT.search(words)
    return bool(_DEGREES.fullmatch(units) or is_height or _SIGNED.search(words))


def watched_sample(fit: Fitted) -> dict[str, xr.Variable]:
    """The values that `count_negative` needs, if the levels of this fit are to be watched."""
    watched = fit.settings.minima and fit.has_sample and not _can_be_negative(fit)
    return {"value": fit.variable("value")} if watched else {}


def count_negative(value: np.ndarray, level: np.ndarray) -> Arrays:
    """Which cells have negative values of their own, and which have only negative levels."""
    value = value.reshape(len(value), -1)
    crosses = np.asarray((value < -noise_of(value)).any(axis=1))
    return {"crosses": crosses, "overshoots": np.asarray((level < 0).any(axis=1) & ~crosses)}


def report_negative(
    settings: Settings, crosses: np.ndarray, overshoots: np.ndarray, *, counted: bool
) -> None:
    """Warn, unless the other cells show that the quantity does go below zero."""
    if overshoots.sum() > crosses.sum():
        warn(
            LevelWarning,
            f"{overshoots.sum() if counted else 'Some'} cells of {settings.subject} have negative "
            f"levels, although none of their values is: dist={settings.dist!r} is not bounded at "
            f"zero. If the quantity cannot be negative, as a flow cannot, fit the block minima "
            f"with dist='log-pearson3', and add zeros=True if some are zero.",
        )
