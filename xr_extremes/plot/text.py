"""The last step of each plot: name its site, and keep users' text from matplotlib's markup."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from inspect import signature
from typing import TYPE_CHECKING, ParamSpec, TypeVar

import numpy as np
import xarray as xr

from xr_extremes.plot.names import selection, site_name
from xr_extremes.schema import DURATION, SECTOR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

P = ParamSpec("P")
R = TypeVar("R")

_ZERO_WIDTH_SPACE = "\u200b"
_SITE_TITLE = "site"
_TITLE_WIDTH = 56


def entry(name: str | None) -> str | None:
    """`name` as the label of an artist. A legend would skip one that starts with an underscore."""
    return _ZERO_WIDTH_SPACE + name if name and str(name).startswith("_") else name


def as_written(texts: Iterable[Text]) -> None:
    """Show each text letter for letter."""
    for text in texts:
        text.set_text(text.get_text().removeprefix(_ZERO_WIDTH_SPACE))
        if "$" in text.get_text():  # any other is left able to take a formula later
            text.set_parse_math(False)


def _texts(ax: Axes) -> list[Text]:
    """The titles, labels and legend of `ax` and of its colour bar."""
    texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
    if (legend := ax.get_legend()) is not None:
        texts += [legend.get_title(), *legend.get_texts()]
    bars = [one.colorbar for one in (*ax.collections, *ax.images) if one.colorbar is not None]
    return texts + [bar.ax.yaxis.label for bar in bars]


def site_title(data: xr.DataArray | xr.Dataset) -> str:
    """The site, and the sector or duration if one was selected."""
    return ", ".join(filter(None, [site_name(data), selection(data, [DURATION, SECTOR])]))


def _name_sites(panels: np.ndarray, names: list[str], earlier: dict[Text, str]) -> None:
    """Put `names` over the top panel, or the middle one of three in a row."""
    in_a_row = len({round(ax.get_position().y1, 1) for ax in panels}) == 1
    ax = panels[1 if in_a_row and len(panels) == 3 else 0]
    before, title = earlier.get(ax.title, ""), ax.get_title()
    if before and title == before:
        if ax.title.get_gid() != _SITE_TITLE:
            return  # the user's own title stands
        shown = " ".join(before.split()).split("; ")
        names, title = [*shown, *(name for name in names if name not in shown)], ""
    heading = "; ".join(names)
    if len(heading) > _TITLE_WIDTH:
        lines = (textwrap.fill(name, _TITLE_WIDTH, break_on_hyphens=False) for name in names)
        heading = ";\n".join(lines)
    # A note on the right takes the lowest line.
    has_second_line = title or ax.get_title("right")
    ax.set_title(f"{heading}\n{title}" if has_second_line else heading, gid=_SITE_TITLE)


def _finishing(plot: Callable[P, R], *, of_site: bool) -> Callable[P, R]:
    @wraps(plot)
    def finished(*args: P.args, **kwargs: P.kwargs) -> R:
        arguments = signature(plot).bind(*args, **kwargs).arguments
        given = [ax for ax in np.ravel(np.asarray(arguments.get("ax"))) if hasattr(ax, "title")]
        # What the user wrote in the axes beforehand may be a formula on purpose.
        earlier = {text: text.get_text() for ax in given for text in _texts(ax)}
        drawn = plot(*args, **kwargs)
        panels, data = np.ravel(np.asarray(drawn)), next(iter(arguments.values()))
        each = data if isinstance(data, Sequence) else [data]
        if of_site and (names := list(dict.fromkeys(filter(None, map(site_title, each))))):
            _name_sites(panels, names, earlier)
        as_written(t for ax in panels for t in _texts(ax) if earlier.get(t) != t.get_text())
        return drawn

    return finished


def plain_text(plot: Callable[P, R]) -> Callable[P, R]:
    """Show the text of a plot as it was written. It takes `ax`, and returns its axes."""
    return _finishing(plot, of_site=False)


def names_its_site(plot: Callable[P, R]) -> Callable[P, R]:
    """As `plain_text`, with the site of the plot's first argument in the title."""
    return _finishing(plot, of_site=True)
