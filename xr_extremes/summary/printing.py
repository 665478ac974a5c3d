"""A DataFrame that prints whole: pandas itself cuts long text and long tables short."""

import html
import itertools
import math
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from xr_extremes.summary.numbers import decimals_for, number_text

COLUMNS = ["estimate", "lower", "upper", "units", "text"]
_WIDTH = 88
# A longer label gets a line to itself, so that it does not squeeze all text.
_LONGEST_LABEL = 34
_STYLE = "text-align:{};vertical-align:top;white-space:normal"


class _Row(NamedTuple):
    section: str
    item: str
    # Empty for a row of text alone.
    numbers: list[str]
    text: str


def _rows(table: pd.DataFrame) -> Iterator[_Row]:
    levels = table[table.index.get_level_values(0) == "levels"]
    decimals = dict.fromkeys(levels["units"].iloc[:1], decimals_for(levels))
    for key, *numbers, units, text in table.itertuples(name=None):
        section, item = key if isinstance(key, tuple) else ("", key)
        has_numbers = not text or units or not all(map(math.isnan, numbers))
        shown = [
            "-" if math.isnan(number) else number_text(number, decimals.get(units, 0), comma="")
            for number in (numbers if has_numbers else [])
        ]
        yield _Row(str(section), str(item), shown, "; ".join(filter(None, (units, text))))


def _section_lines(section: str, rows: list[_Row]) -> Iterator[str]:
    width = max((len(row.item) for row in rows if len(row.item) <= _LONGEST_LABEL), default=0) + 2
    has_numbers = any(row.numbers for row in rows)
    width = max(width, len(section)) if has_numbers else width
    heads = "".join(f"{name:>11}" for name in COLUMNS[:3]) if has_numbers else ""
    yield f"{section.capitalize():<{width}}{heads}".rstrip()
    for row in rows:
        start = f"  {row.item}".ljust(width)
        if len(start) > width:
            yield start
            start = " " * width
        start += "".join(f" {number:>10}" for number in row.numbers) + "  "
        room = max(_WIDTH - len(start), 24)
        lines = textwrap.wrap(row.text, room, break_long_words=False, break_on_hyphens=False)
        yield (start + ("\n" + " " * len(start)).join(lines)).rstrip()


def _cell(tag: str, text: str, side: str = "left", columns: int = 1) -> str:
    return f'<{tag} colspan="{columns}" style="{_STYLE.format(side)}">{html.escape(text)}</{tag}>'


def _section_html(section: str, rows: list[_Row]) -> Iterator[str]:
    heads = COLUMNS[:3] if any(row.numbers for row in rows) else [""] * 3
    cells = [_cell("th", section.capitalize()), *(_cell("th", head, "right") for head in heads)]
    yield f"<tr>{''.join(cells)}<th></th></tr>"
    for row in rows:
        numbers = "".join(_cell("td", number, "right") for number in row.numbers)
        text = _cell("td", row.text, columns=1 if row.numbers else 4)
        yield f"<tr>{_cell('td', row.item)}{numbers}{text}</tr>"


class Summary(pd.DataFrame):
    """A DataFrame like any other, but for how it prints while it has its own columns."""

    @property
    def _constructor(self) -> type["Summary"]:
        return Summary

    def _sections(self) -> list[tuple[str, list[_Row]]]:
        """Its rows by section; none once it was changed into another kind of table."""
        if list(self.columns) != COLUMNS or self.index.nlevels > 2:
            return []
        is_text = all(isinstance(one, str) for name in COLUMNS[3:] for one in self[name])
        if not is_text or any(self[name].dtype.kind != "f" for name in COLUMNS[:3]):
            return []
        grouped = itertools.groupby(_rows(self), key=lambda row: row.section)
        return [(section, list(rows)) for section, rows in grouped]

    def __repr__(self) -> str:
        if sections := self._sections():
            return "\n\n".join("\n".join(_section_lines(*section)) for section in sections)
        with pd.option_context("display.max_colwidth", None):
            return str(super().__repr__())

    def _repr_html_(self) -> str | None:
        if sections := self._sections():
            rows = (row for section in sections for row in _section_html(*section))
            # The classes keep a notebook from reading dollar signs in names as mathematics.
            return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
        with pd.option_context("display.max_colwidth", None):
            found: str | None = super()._repr_html_()
        return found
