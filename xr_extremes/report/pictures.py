"""Draw without pyplot, so that no window opens, no figure stays, and no backend is chosen."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from xr_extremes.optional import require
from xr_extremes.plot.canvas import wrapped
from xr_extremes.report.blocks import Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In inches: the text on A4 is this wide, so letters print at their stated size.
WIDTH = 7.0
_DOTS_AN_INCH = 150
_MOST_BYTES = 150_000
_STYLE = {"font.size": 9, "axes.titlesize": 9.5, "legend.fontsize": 8, "legend.title_fontsize": 8}
_BARE_DOLLAR = re.compile(r"(?<!\\)\$")
# The only mathematics in our plots: matplotlib's own labels on a logarithmic axis.
_POWER_OF_TEN = re.compile(r"\$\\mathdefault\{[-\d.]*(\\times)?(10\^\{-?\d+\})?\}\$")
# For the scripts that matplotlib's own font lacks, as Linux, Windows and macOS supply them.
_OTHER_SCRIPTS = (
    *("Noto Sans CJK JP", "Droid Sans Fallback", "Noto Sans Devanagari", "Noto Sans Thai"),
    *("Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Leelawadee UI", "Arial Unicode MS"),
)
_LETTERS_AN_INCH = 14
# In inches, for the ticks, titles and legends around a panel.
_MARGIN = 0.7
_SHORTEST_LINE = 20


def _fonts() -> list[str]:
    known = require("matplotlib.font_manager", "plot").fontManager.get_font_names()
    return ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in known)]


def _wrap_labels(figure: Figure) -> None:
    """A label that is longer than its panel would lose its end, which holds the units."""
    for ax in figure.axes:
        if (place := ax.get_subplotspec()) is None:  # a colour bar
            continue
        rows, columns = place.get_geometry()[:2]
        across, up = figure.get_size_inches() / (columns, rows) - _MARGIN
        # A legend under the plot takes as much again from its height.
        for label, room in ((ax.xaxis.label, across), (ax.yaxis.label, up - _MARGIN)):
            letters = max(int(_LETTERS_AN_INCH * room), _SHORTEST_LINE)
            if any(len(line) > letters for line in label.get_text().splitlines()):
                label.set_text(wrapped(" ".join(label.get_text().split()), letters))


def picture(draw: Callable[[Figure], object], height: float, alt: str, caption: str) -> Picture:
    """What `draw` puts in a figure as wide as the page, whatever the user's own style."""
    style = require("matplotlib.style", "plot")
    with style.context(["default", _STYLE, {"font.family": _fonts()}]), warnings.catch_warnings():
        # A letter that no font has shows as a box, and the text of the page has the name.
        warnings.filterwarnings("ignore", "Glyph .* missing from|.* does not support", UserWarning)
        figure = require("matplotlib.figure", "plot").Figure((WIDTH, height), layout="constrained")
        require("matplotlib.backends.backend_agg", "plot").FigureCanvasAgg(figure)
        draw(figure)
        _wrap_labels(figure)
        for text in figure.findobj(require("matplotlib.text", "plot").Text):
            if _BARE_DOLLAR.search(text.get_text()) and not _POWER_OF_TEN.fullmatch(
                text.get_text()
            ):
                text.set_parse_math(False)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=_DOTS_AN_INCH, metadata={"Software": None})
    return Picture(_small(png.getvalue()), alt, caption)


def _small(png: bytes) -> bytes:
    """A speckled map in 256 colours, which takes a third of the room."""
    if len(png) <= _MOST_BYTES:
        return png
    image, fewer = require("PIL.Image", "plot"), io.BytesIO()  # matplotlib depends on it
    colours = image.open(io.BytesIO(png)).convert("RGB")
    colours.quantize(method=image.Quantize.MAXCOVERAGE).save(fewer, "png")
    return fewer.getvalue()
