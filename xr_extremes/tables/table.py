"""From the cells under a header to columns, without the rows that hold no data."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xr_extremes.errors import suggestion
from xr_extremes.tables import vocabulary as words
from xr_extremes.tables.cells import Cells, Column, key_of
from xr_extremes.tables.header import comments_in, describes_stations, headings, is_comment
from xr_extremes.tables.options import Options
from xr_extremes.units.spelling import read
from xr_extremes.warning import RecordWarning, warn

_MOST_UNIT_ROWS = 3
_FEWEST_ALIKE = 10
_WITH_UNIT = re.compile(r"([-+]?\d[\d.,]*)(?:\s+|(?=[°%]|[mc]m$))([^\d\s].*)")


@dataclass(frozen=True)
class Table:
    """Named columns of equal length."""

    source: str
    columns: list[Column]
    lines: np.ndarray
    sep: str | None
    # The positions that stand in rows under a header of stations, with a row for each station.
    places: "Table | None" = None

    def get(self, name: str) -> Column | None:
        """The column of this name, in any letter case."""
        exact = [one for one in self.columns if name in (one.heading, one.name)]
        alike = [one for one in self.columns if key_of(name) in (one.key, key_of(one.heading))]
        return next(iter(exact + alike), None)

    def named(self, name: str) -> Column:
        """The column that an option names, or that a provider's files must have."""
        if (found := self.get(name)) is None:
            known = [one.name for one in self.columns]
            raise ValueError(
                f"{self.source} has no column {name!r}.{suggestion(name, known)} Its columns are "
                f"{known[:50]}."
            )
        return found

    def like(self, pattern: re.Pattern[str]) -> list[Column]:
        """The columns with names of this kind."""
        return [one for one in self.columns if pattern.fullmatch(one.key)]


def _without_comments(body: Cells, width: int) -> Cells:
    commented = comments_in(body)
    full = commented & (np.count_nonzero(body.codes, axis=1) >= max(width, 2))
    for row in np.flatnonzero(full)[:_FEWEST_ALIKE]:
        if any(map(words.is_datum, body.row(row)[1:])):
            warn(
                RecordWarning,
                f"{body.place(row)} starts with {body.row(row)[0]!r}, and was left out as a "
                f"comment, as were any others like it. If it holds data, remove the mark; if not, "
                f"remove the line.",
            )
            break
    return body.take(~commented) if commented.any() else body


def _is_footer(body: Cells, row: int, width: int) -> bool:
    """Whether a row at the end is a total or a note, and not data or a line that was cut."""
    column = int(np.argmax(body.codes[row] > 0))
    label, *rest = [word for word in body.row(row) if word]
    if words.is_datum(label) or (row and body.row(row - 1)[column].startswith(label)):
        return False
    if words.SUMMARY.fullmatch(key_of(label)):
        is_station = np.count_nonzero(body.codes[:, column] == body.codes[row, column]) > 1
        return not is_station and not any(map(words.DATE_LIKE.fullmatch, rest))
    if (
        body.ends_in_mid_line
        and row == len(body) - 1
        and body.lengths[row] == 1
        and label.isalnum()
    ):
        return False
    has_data = any(word[0].isdigit() or words.is_datum(word) for word in (label, *rest))
    return width > 1 and (label.endswith(":") or not has_data)


def _check_lengths(body: Cells, names: list[str], written: int, ragged: bool) -> None:
    if body.sep is None:
        return
    needed = max(number for number, name in enumerate(names, 1) if name)
    # A note may stand in a column without a name. A number there was shifted by a separator.
    beyond = np.unique(body.codes[:, needed:written])
    numbers = beyond[[words.is_datum(word) for word in body.words[beyond]]]
    long = body.codes[:, written:].any(axis=1) | np.isin(body.codes[:, needed:], numbers).any(
        axis=1
    )
    if long.any():
        row = int(long.argmax())
        raise ValueError(
            f"{body.place(row)} has more fields than the {needed} names of the header: "
            f"{body.row(row)[: body.lengths[row]][:12]}, split at {body.sep!r}. Put quotes around "
            f"a value with that sign in it, or name the right separator, such as sep=';'."
        )
    if (short := body.lengths < needed).any() and not ragged:
        row = int(short.argmax())
        raise ValueError(
            f"{body.place(row)} has {body.lengths[row]} of the {needed} fields: "
            f"{body.row(row)[: body.lengths[row]][:12]}. If the file was cut off, get it again or "
            f"remove that line. If rows just leave out their last, empty fields, give ragged=True."
        )


def _doubt_last_number(body: Cells) -> None:
    """A file that is cut within its last number shows it only by the missing decimals."""
    *others, last = body.words[body.codes[-100:, body.lengths[-1] - 1]]
    decimals = {len(re.sub(r"^-?\d*", "", word)) for word in others if word}
    if len(others) < _FEWEST_ALIKE or len(decimals) != 1 or not words.is_datum(last):
        return
    if len(re.sub(r"^-?\d*", "", last)) < min(decimals):
        warn(
            RecordWarning,
            f"{body.place(-1)} ends in {last!r}, which is shorter than the values above it, so the "
            f"file may have been cut off. Get it again, or end the line if the value is whole.",
        )


def _is_formats(row: list[str]) -> bool:
    """Whether this is USGS's row of widths and types, such as "15s"."""
    return 2 * sum(bool(re.fullmatch(r"\d+[sdn]", word)) for word in row) > sum(map(bool, row))


def _stated_units(rows: list[list[str]], width: int) -> list[str]:
    for row in rows:
        if any(map(words.is_unit, row)) and not _is_formats(row):
            return [re.sub(r"^[(\[](.*)[)\]]$", r"\1", word) for word in row]
    return [""] * width


def _with_row_names(names: list[str], written: int, body: Cells) -> tuple[list[str], int]:
    """The names and their count, with the one that R's write.table omits above its row numbers."""
    # With commas between the fields, a decimal comma would look the same.
    if body.sep in (None, ",") or len(body) < 2 or (body.lengths != written + 1).any():
        return names, written
    counts = body.words[body.codes[:, 0]].tolist() == [str(n + 1) for n in range(len(body))]
    return (
        (["", *names[:-1]], written + 1)
        if counts and body.codes[:, written].any()
        else (names, written)
    )


def _without_places(body: Cells, names: list[str]) -> tuple[Cells, "Table | None"]:
    """The rows that are left, and a table of stations made of the rows that give positions."""
    top = range(min(len(body), _MOST_UNIT_ROWS + len(words.PLACES)))
    rows = [row for row in top if describes_stations(body.row(row))]
    if not rows:
        return body, None
    # Stations may be called X and Y too, but their names do not stand in the column of times.
    first = int(np.argmax(body.codes[rows[0]] > 0))
    below = body.words[body.codes[rows[-1] :, first][: len(top)]]
    is_named = words.names_time(key_of(words.name_and_units(names[first])[0]))
    if not (is_named or any(map(words.DATE_LIKE.fullmatch, below))):
        return body, None
    own = [number for number, name in enumerate(names) if name and number != first]
    listed = {"station": [words.name_and_units(names[number])[0] for number in own]}
    listed |= {body.row(row)[first]: list(body.words[body.codes[row, own]]) for row in rows}
    columns = []
    for (label, cells), row in zip(listed.items(), [rows[0], *rows], strict=False):
        codes, used = pd.factorize(np.array(cells, object))
        lines = np.full(len(own), body.lines[row])
        columns.append(Column(label, *words.name_and_units(label), codes, used, body.source, lines))
    left = body.take(np.delete(np.arange(len(body)), rows))
    return left, Table(body.source, columns, columns[0].lines, body.sep)


def table_under(cells: Cells, header: int, options: Options) -> Table:
    """The table whose names are in the row `header`."""
    names = headings(cells.row(header))
    width = sum(map(bool, names))
    body = _without_comments(cells.take(slice(header + 1, None)), width)
    names, written = _with_row_names(names, int(cells.lengths[header]), body)
    body, places = _without_places(body, names)
    start = 0
    while start < min(len(body), _MOST_UNIT_ROWS) and _is_subheading(body.row(start), width):
        start += 1
    below = [body.row(row) for row in range(start)]
    if is_comment(cells.row(header)[0]):  # then the units are a comment too
        below += [headings(cells.row(row)) for row in range(header + 1, len(cells))[:1]]
    units = _stated_units([row for row in below if _is_subheading(row, width)], len(names))
    # Files that were joined repeat all that stands above their data.
    above = np.vstack([cells.codes[: header + 1], body.codes[:start]])
    body = body.take(slice(start, None))
    repeats = np.zeros(len(body), bool)
    suspects = np.flatnonzero(np.isin(body.codes[:, 0], above[:, 0]))
    seen = {row.tobytes() for row in above}
    repeats[suspects] = [body.codes[row].tobytes() in seen for row in suspects]
    body = body.take(~repeats) if repeats.any() else body
    end = len(body)
    while end and _is_footer(body, end - 1, width):
        end -= 1
    body = body.take(slice(end))
    twice = [name for name, count in Counter(filter(None, names)).items() if count > 1]
    if twice or not end or not width:
        problem = f"has the name {twice[0]!r} twice" if twice else "has no data below it"
        raise ValueError(
            f"The header at {cells.place(header)} {problem}. A table needs a name of its own for "
            f"each column, and rows of data. If the names are on another line, give header=."
        )
    _check_lengths(body, names, written, options.ragged)
    if cells.ends_in_mid_line and body.lines[-1] == cells.lines[-1]:
        _doubt_last_number(body)

    columns = []
    for number, heading in enumerate(names):
        codes, used = pd.factorize(body.codes[:, number])
        if heading or used.any():
            heading = heading or f"column_{number + 1}"
            name, own = words.name_and_units(heading)
            stated = units[number] if units[number] not in ("", "-") else own
            found = (codes.astype(np.int32), body.words[used], body.source, body.lines)
            columns.append(_without_units(Column(heading, name, stated, *found)))
    return Table(body.source, columns, body.lines, body.sep, places)


def _is_subheading(row: list[str], width: int) -> bool:
    """Whether a row below the header holds units or formats, and no data."""
    if width == 1:
        return any(words.is_unit(word) for word in row if word not in words.GAPS)
    if _is_formats(row):
        return True
    others = [word for word in row if not words.is_unit(word)]
    return not any(words.is_datum(word) or re.match(r"[-+<>(.]*\d", word) for word in others)


def _without_units(column: Column) -> Column:
    """A column of words such as "22 mm" as one of numbers, if they all have the same unit."""
    filled = (word for word in column.words if word.casefold() not in words.GAPS)
    first = _WITH_UNIT.fullmatch(next(filled, ""))
    if first is None or not words.is_unit(first[2]) or words.STATION.fullmatch(column.key):
        return column
    if column.units and read(column.units) != read(first[2]):
        return column
    found = [_WITH_UNIT.fullmatch(word) for word in column.words]
    if any(one[2] != first[2] for one in found if one):
        return column
    bare = [one[1] if one else word for one, word in zip(found, column.words, strict=True)]
    return replace(column, words=np.array(bare, object), units=column.units or first[2])
