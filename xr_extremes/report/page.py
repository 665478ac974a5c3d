"""Sections as one page of HTML."""

import base64
import datetime
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files

from xr_extremes.optional import require
from xr_extremes.report.blocks import Section


def _as_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode("ascii")


@cache
def _template() -> Callable[..., str]:
    jinja2 = require("jinja2", "plot")
    folder = files(__package__) / "templates"
    texts = {name: (folder / name).read_text("utf-8") for name in ("page.html", "page.css")}
    environment = jinja2.Environment(
        loader=jinja2.DictLoader(texts),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["as_address"] = _as_address
    fill: Callable[..., str] = environment.get_template("page.html").render
    return fill


def render(title: str, subtitle: str, sections: Sequence[Section]) -> bytes:
    """The page, in which all that is given is escaped."""
    page = _template()(
        title=title, subtitle=subtitle, sections=sections, date=datetime.date.today().isoformat()
    )
    # A name from a file in another encoding may hold bytes that are no characters.
    return page.encode("utf-8", "replace")
