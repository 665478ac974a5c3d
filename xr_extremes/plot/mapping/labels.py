"""The names of stations, each beside its dot and clear of the others. This imports matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patheffects import withStroke

from xr_extremes.plot.scales import Style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase

# In points: the radius of a dot, the room round a name, and how far from its dot a name may lie.
_DOT, _PAD, _REACHES = 4.5, 1.0, (6, 13, 21, 31, 43)
_FONT_SIZE = 7.5
# Beside a dot first, then above and below it, then aslant.
_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 20, 160, 340, 200, 70, 110, 290, 250])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_LEADER = {"arrowstyle": "-", "color": "0.3", "linewidth": 0.5, "shrinkA": 0, "shrinkB": _DOT}
# A name without a line must lie this many points further from any other dot than from its own.
_CLEARANCE = 2.5


def _free_place(
    dot: np.ndarray, size: np.ndarray, dots: np.ndarray, taken: np.ndarray, frame: np.ndarray
) -> tuple[np.ndarray, bool] | None:
    """The nearest centre for a name, and whether it needs a line. Boxes are (low, high)."""
    half = size / 2 + _PAD
    for reach in _REACHES:
        centres = dot + reach * _DIRECTIONS + half * np.clip(1.5 * _DIRECTIONS, -1, 1)
        low, high = centres - half, centres + half
        inside = ((low >= frame[0]) & (high <= frame[1])).all(axis=1)
        covers = ((low[:, None] < taken[:, 1]) & (high[:, None] > taken[:, 0])).all(axis=2)
        # From each box to each dot.
        apart = np.linalg.norm((np.abs(centres[:, None] - dots) - half).clip(0), axis=2)
        free = inside & ~covers.any(axis=1) & (apart > _DOT).all(axis=1)
        if reach == _REACHES[0]:
            free &= (apart < reach + _CLEARANCE).sum(axis=1) <= 1
        if free.any():
            return centres[free.argmax()], reach > _REACHES[0]
    return None


class StationNames(Artist):
    """Places the names each time the figure is drawn, as only then is its size known."""

    def __init__(self, ax: Axes, positions: np.ndarray, names: list[str]) -> None:
        super().__init__()
        self._ax, self._positions = ax, positions
        style: Style = {
            "fontsize": _FONT_SIZE,
            "parse_math": False,
            "in_layout": False,
            "zorder": 4,
        }
        style["path_effects"] = [withStroke(linewidth=2, foreground="w")]
        placed: Style = {"textcoords": "offset points", "ha": "center", "va": "center", **style}
        self._names = {
            i: ax.annotate(name, positions[i], (0, 10), arrowprops=_LEADER, **placed)
            for i, name in enumerate(names)
            if name
        }
        self._note = ax.text(0.01, 0.01, "", transform=ax.transAxes, **style)
        self.set(zorder=0, in_layout=False)  # drawn before the names
        ax.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        """Give each name the nearest free place, starting where the dots are densest."""
        pixels = float(renderer.points_to_pixels(1.0))  # type: ignore[arg-type]
        dots = self._ax.transData.transform(self._positions) / pixels
        frame = self._ax.bbox.get_points() / pixels
        in_view = ((dots >= frame[0]) & (dots <= frame[1])).all(axis=1)
        neighbours = {
            i: (np.abs(dots - dots[i]).max(axis=1) < _REACHES[-1]).sum() for i in self._names
        }
        taken, left_out = np.empty((0, 2, 2)), 0
        for i in sorted(self._names, key=lambda i: -neighbours[i]):
            name = self._names[i]
            font = name.get_fontproperties()
            width = renderer.get_text_width_height_descent(name.get_text(), font, False)[0]
            size = np.array([width / pixels, 1.1 * font.get_size_in_points()])
            found = _free_place(dots[i], size, dots, taken, frame) if in_view[i] else None
            name.set_visible(found is not None)
            if found is None:
                left_out += int(in_view[i])
                continue
            centre, needs_line = found
            name.xyann = tuple(centre - dots[i])
            if name.arrow_patch is not None:
                name.arrow_patch.set_visible(needs_line)
            taken = np.append(taken, [[centre - size / 2, centre + size / 2]], axis=0)
        self._note.set_text(f"no room for {left_out} of the names" if left_out else "")
