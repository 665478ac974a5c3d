"""Draw without pyplot, so that no window opens, no figure stays, and no backend is chosen."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from xr_extremes.optional import require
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


def picture(draw: Callable[[Figure], object], height: float, alt: str, caption: str) -> Picture:
    """What `draw` puts in a figure as wide as the page, whatever the user's own style."""
    with require("matplotlib.style", "plot").context(["default", _STYLE]):
        figure = require("matplotlib.figure", "plot").Figure((WIDTH, height), layout="constrained")
        require("matplotlib.backends.backend_agg", "plot").FigureCanvasAgg(figure)
        draw(figure)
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
