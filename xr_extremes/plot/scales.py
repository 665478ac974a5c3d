"""The colour scales of periods, ratios and changes, which are known by their attributes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

from xr_extremes.optional import require

if TYPE_CHECKING:
    from matplotlib.colorbar import Colorbar
    from matplotlib.colors import Normalize

# Keywords for matplotlib.
Style: TypeAlias = dict[str, Any]

# matplotlib leaves infinity blank, and zero on a logarithmic scale. These pass any end instead.
_HUGE, _TINY = 1e100, 1e-100
# Near a fit's upper bound a period has no limit, and a few such cells would wash out the rest.
_WIDEST_RATIO, _WIDEST_SPAN = 1e3, 1e5
# The ticks within a factor of ten, from sparse to dense, and how many a bar should have.
_TICK_STEPS = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5), (1, 1.1, 1.2, 1.3, 1.5, 2, 3, 5))
_FEWEST_TICKS, _MOST_TICKS = 4, 11
_ROUND_RATIOS = (1.2, 1.5, 2, 3, 5, 10, 30, 100, _WIDEST_RATIO)


@dataclass(frozen=True)
class Scale:
    """How numbers become colours. The `centre` is the value that means no change."""

    name: str
    logarithmic: bool
    centre: float | None = None

    def suited_to(self, values: np.ndarray, style: Style) -> Scale:
        """Linear after all, if a logarithm cannot hold the values or the user's limits."""
        limits = [style[end] for end in ("vmin", "vmax") if style.get(end) is not None]
        if (values < 0).any() or any(limit <= 0 for limit in limits):
            return replace(self, logarithmic=False)
        return self

    def ends(self, values: np.ndarray) -> np.ndarray:
        """Where values lie past every limit of this scale."""
        return np.asarray(np.isinf(values) | (self.logarithmic & (values == 0)))

    def drawable(self, values: np.ndarray) -> np.ndarray:
        """The values, with stand-ins that give `ends` the colours of the ends."""
        return np.asarray(values.clip(_TINY if self.logarithmic else -_HUGE, _HUGE))

    def style(self, usual: np.ndarray, given: Style) -> Style:
        """The user's keywords with a norm and colours. `usual` values set the open limits."""
        style = {key: value for key, value in given.items() if value is not None}
        norm = style.get("norm")
        if norm is not None and not isinstance(norm, str):
            # Left to matplotlib, open limits would follow the stand-ins.
            norm.autoscale_None(usual if usual.size else np.array(self._span(usual)))
            centred = self.centre is not None and np.isclose(norm(self.centre), 0.5)
            return ({"cmap": "coolwarm"} if centred else {}) | style
        low, high = self._limits(usual, style.pop("vmin", None), style.pop("vmax", None))
        if norm is not None:  # the name of a scale
            return style | {"vmin": low, "vmax": high}
        return {"norm": self._norm(low, high)} | self._colours(low, high) | style

    def _mirrored(self, limit: float) -> float:
        return 1 / limit if self.logarithmic else 2 * (self.centre or 0) - limit

    def _span(self, usual: np.ndarray) -> tuple[float, float]:
        """The limits that the data call for."""
        low, high = (usual.min(), usual.max()) if usual.size else (1.0, 10.0)
        if self.centre is not None:
            high = max(high, self._mirrored(low))
            if self.logarithmic:
                high = next((one for one in _ROUND_RATIOS if one >= high), _WIDEST_RATIO)
            high = high if high > self.centre else self.centre + 1
            return self._mirrored(high), high
        if np.isclose(low, high):
            return (low / 2, high * 2) if self.logarithmic else (low - 1, high + 1)
        return low, min(high, low * _WIDEST_SPAN) if self.logarithmic else high

    def _limits(
        self, usual: np.ndarray, vmin: float | None, vmax: float | None
    ) -> tuple[float, float]:
        low, high = self._span(usual)
        if vmin is not None and vmax is not None:
            return vmin, vmax
        # One limit sets the other, where it leaves the centre in view.
        if vmax is not None:
            low = self._mirrored(vmax) if self.centre is not None and vmax > self.centre else low
            return low if low < vmax else vmax - (abs(vmax) or 1) / 2, vmax
        if vmin is not None:
            mirror = self.centre is not None and vmin < self.centre and vmin != 0
            high = self._mirrored(vmin) if mirror else high
            return vmin, high if high > vmin else vmin + (abs(vmin) or 1)
        return low, high

    def _norm(self, low: float, high: float) -> Normalize:
        colors = require("matplotlib.colors", "plot")
        norm: Normalize = (colors.LogNorm if self.logarithmic else colors.Normalize)(low, high)
        if self.centre is None or not low < self.centre < high:
            return norm
        if np.isclose(self._mirrored(low), high, atol=0):
            return norm
        # Uneven limits get half of the colours each, so that the centre keeps its own.
        if self.logarithmic:
            sides = _TwoSides(-np.log(low), np.log(high))
            norm = colors.FuncNorm((sides.forward, sides.inverse), low, high)
        else:
            norm = colors.TwoSlopeNorm(self.centre, low, high)
        return norm

    def _colours(self, low: float, high: float) -> Style:
        if self.centre is None:
            return {}
        if low < self.centre < high:
            return {"cmap": "coolwarm"}  # its middle is grey, and so differs from a blank
        return {"cmap": "Reds" if low >= self.centre else "Blues_r"}

    def label_ticks(self, bar: Colorbar, given: Style) -> None:
        """Write plain numbers on a logarithmic bar, and a ratio below 1 as a fraction."""
        norm, colors = bar.norm, require("matplotlib.colors", "plot")
        ours = self.logarithmic and given.get("norm") is None
        if not (ours or isinstance(norm, colors.LogNorm)) or not norm.vmin or not norm.vmax:
            return
        fractions = self.centre == 1
        ticks = round_ticks(norm.vmin, norm.vmax, fractions)
        if isinstance(norm, colors.FuncNorm):  # its short side may hold no round number
            ticks = np.union1d(ticks.round(12), np.round([norm.vmin, norm.vmax], 12))
        names = [f"1/{1 / t:,.6g}" if fractions and t < 1 else f"{t:,.10g}" for t in ticks]
        bar.set_ticks(ticks.tolist(), labels=names)
        bar.minorticks_off()


@dataclass(frozen=True)
class _TwoSides:
    """The logarithm, divided by one length below 1 and by another above."""

    below: float
    above: float

    def forward(self, ratio: np.ndarray) -> np.ndarray:
        log = np.log(np.maximum(ratio, _TINY))
        return np.asanyarray(log / np.where(log < 0, self.below, self.above))

    def inverse(self, place: np.ndarray) -> np.ndarray:
        return np.asanyarray(np.exp(place * np.where(place < 0, self.below, self.above)))


def round_ticks(low: float, high: float, fractions: bool = False) -> np.ndarray:
    """Round numbers for a logarithmic axis; with `fractions`, their inverses below 1."""
    reach = int(np.ceil(np.abs(np.log10([low, high])).max()))
    decades = 10.0 ** np.arange(0 if fractions else -reach, reach + 1)
    for steps in _TICK_STEPS:
        ticks = np.outer(decades, steps).ravel()
        ticks = np.union1d(ticks, 1 / ticks) if fractions else ticks
        ticks = ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))]
        if ticks.size > _MOST_TICKS and steps == (1,):
            stride = np.ceil(ticks.size / _MOST_TICKS)
            return np.asarray(ticks[np.rint(np.log10(ticks)) % stride == 0])
        if ticks.size >= _FEWEST_TICKS:
            return np.asarray(ticks)
    even = require("matplotlib.ticker", "plot").MaxNLocator(5).tick_values(low, high)
    return np.asarray(even[(even >= low) & (even <= high)])


PERIODS = Scale("return period", logarithmic=True)
RATIOS = Scale("probability ratio", logarithmic=True, centre=1)
CHANGES = Scale("change", logarithmic=False, centre=0)


def scale_of(data: xr.DataArray) -> Scale | None:
    """The scale of a period, a ratio or a change; None for any other quantity."""
    described, units = (str(data.attrs.get(key, "")).lower() for key in ("long_name", "units"))
    if "return period" in described and units in ("year", "years"):
        return PERIODS
    if described.startswith("probability ratio"):
        return RATIOS
    if described.startswith(("change in", "relative change in", "difference from")):
        return CHANGES
    return None
