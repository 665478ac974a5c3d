"""Calm sectors whose curves are so steep that they overtake the stormy ones."""

import math

import numpy as np
from scipy.special import expit

from xr_extremes.inference.curve import Curve
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.warning import TailWarning, warn

_USUAL, _RARE, _FAR = 2.0, 10.0, 10_000.0
# A sector is calm if its usual level lies below that of the stormiest by this many times the
# stormiest's rise from usual to rare.
_CALM_GAP = 1.0
# The log odds that a far extreme comes from a calm sector, beyond which one series earns a warning.
# A map has more chances of a freak, so the limit grows with the logarithm of its cells.
_LOG_ODDS, _PER_LOG_CELL = -1.0, 0.4
# A calm sector must also lead all others at the far level, by this share of the rise from usual
# to far. Curves that bend are noisier than lines, and must lead by more.
_LINE_LEAD, _BENT_LEAD = -0.2, 0.75


def _overtaken(curve: Curve, cells: int, *, is_line: bool) -> bool:
    """Whether in any cell of `curve` (cell, sector) the calm sectors govern the far level."""
    levels = curve.at(curve.reduced(curve.model.exceedance_rate(np.array([_USUAL, _RARE, _FAR]))))
    levels[~(curve.is_fitted & (curve.rate > 0))] = -np.inf
    usual, far = levels[..., 0], levels[..., 2]
    stormiest = levels[np.arange(len(levels)), usual.argmax(axis=1)]
    top_usual, top_rare, _ = stormiest.T[..., None]
    gap = _CALM_GAP * (top_rare - top_usual)
    if not is_line:  # a bent curve can be nearly flat, and then its own rise is no measure of noise
        rises = np.ma.masked_invalid(levels[..., 1] - usual)
        gap = np.maximum(gap, _CALM_GAP * rises.mean(axis=1, keepdims=True).filled(np.nan))
    calm = usual < top_usual - gap
    top_far = np.where(calm, -np.inf, far).max(axis=1, keepdims=True)
    lead = _LINE_LEAD if is_line else _BENT_LEAD
    passes = (calm & (far > top_far + lead * (top_far - top_usual))).any(axis=1)
    rates = np.nan_to_num(curve.exceedance_rate(far.max(axis=1)[:, None, None])[..., 0])
    share = (rates * calm).sum(axis=1) / rates.sum(axis=1)
    return bool((passes & (share > expit(_LOG_ODDS + _PER_LOG_CELL * math.log(cells)))).any())


def warn_of_calm_sectors(fitted: Kind, cells: int, curve: Curve) -> None:
    """Check a batch out of so many `cells`, if any. Each sector was fitted as `fitted`."""
    settings = fitted.settings
    is_line = fitted.model.shape not in fitted.estimated()
    takes_power = is_line and not (settings.power or settings.minima or fitted.model.depth)
    if not cells or not _overtaken(curve, cells, is_line=takes_power):
        return
    finding = (
        f"Calm sectors of {settings.subject} have such steep curves that they overtake the stormy "
        f"ones and govern the {_FAR:,.0f}-year level, which is then probably far too extreme."
    )
    if takes_power:
        warn(
            TailWarning,
            f"{finding} A straight line overshoots where the tail bends. For wind, fit with "
            f"power='weibull' or power=2; for other data, compare with a fit without direction=.",
        )
    else:
        warn(
            TailWarning,
            f"{finding} One sector has few storms to go by. Give all sectors one shape=, take "
            f"fewer sectors=, or for all directions together fit without direction=.",
        )
