"""Find the row of column names among titles, comments and units."""

import re

import numpy as np
import pandas as pd

from xr_extremes.tables import vocabulary as words
from xr_extremes.tables.cells import Cells, key_of

_HEAD = 1000
_COMMENT = re.compile(r"#(?!N/[AB]$|NV$|[A-Z/0]+[!?]$)|```|//")


def is_comment(word: str) -> bool:
    """Whether a row that starts so is a comment. Excel's errors also start with a #."""
    return _COMMENT.match(word) is not None


def comments_in(cells: Cells) -> np.ndarray:
    """Which rows are comments."""
    rows, first = pd.factorize(cells.codes[:, 0])
    marked = [word[:1] in "#`/" and is_comment(word) for word in cells.words[first]]
    return np.asarray(np.array(marked, bool)[rows])


def headings(row: list[str]) -> list[str]:
    """The names in a header, without the mark of a comment, which R turns into "X.."."""
    return [" ".join(word.lstrip("#").removeprefix("X..").split()) for word in row]


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _has_data(row: list[str]) -> bool:
    return not is_comment(row[0]) and any(map(words.is_datum, row))


def _has_date(row: list[str]) -> bool:
    return not is_comment(row[0]) and any(map(words.DATE_LIKE.fullmatch, row))


def _starts_with_year(row: list[str]) -> bool:
    return re.fullmatch(r"(1[6-9]|2[01])\d\d", row[0]) is not None


def _by_name(cells: Cells) -> int | None:
    """The fullest row that names a time or a station, before the data under that name start."""
    ranks: dict[int, tuple[int, bool, bool]] = {}
    timed: set[int] = set()
    for number in range(min(len(cells), _HEAD)):
        row = cells.row(number)
        if not is_comment(row[0]) and any(words.is_datum(row[column]) for column in timed):
            return max(ranks, key=ranks.__getitem__)
        keys = [key_of(words.name_and_units(name)[0]) for name in headings(row)]
        own = {column for column, key in enumerate(keys) if words.names_time(key)}
        if own and (_filled(row) > 1 or len(row) == 1):
            ranks[number] = (_filled(row), not _has_data(row), not is_comment(row[0]))
            timed |= own
        elif not timed and any(map(words.STATION.fullmatch, keys)) and is_crosstab(keys):
            return number
    return None


def is_crosstab(keys: list[str]) -> bool:
    """Whether several headings are years or dates."""
    dated = r"(1[6-9]|2[01])\d\d(_\d\d?){0,5}|\d\d?_\d\d?_\d{4}"
    return sum(bool(re.fullmatch(dated, key)) for key in keys) >= 3


def describes_stations(row: list[str]) -> bool:
    """Whether a row under a header of stations gives one of their coordinates."""
    label, *rest = [word for word in row if word] or [""]
    key = key_of(words.name_and_units(label)[0])
    is_place = any(pattern.fullmatch(key) for pattern in words.PLACES.values())
    return is_place and any(re.match(r"\W?\d", word) for word in rest)


def _above_positions(rows: list[list[str]], start: int) -> int:
    """The row above the data at `start`, or above the positions that come before them."""
    while start > 1 and describes_stations(rows[start - 1]):
        start -= 1
    return start - 1


def _by_content(cells: Cells) -> int | None:
    """The row above the first data, and above their units."""
    rows = [cells.row(number) for number in range(min(len(cells), _HEAD))]
    # The stricter the test, the less a header of ids such as 260 passes for data.
    tests = (
        test for test in (_has_date, _starts_with_year) if 2 * sum(map(test, rows)) >= len(rows)
    )
    is_data = next(tests, _has_data)
    usual = sorted(map(_filled, rows))[len(rows) // 2] if rows else 0
    for number in range(1, len(rows)):
        above = rows[number - 1]
        if is_data(rows[number]) and not is_data(above) and 2 * _filled(above) >= usual:
            if (top := _above_positions(rows, number)) < number - 1:
                return top
            is_units = all(words.is_unit(word) for word in above if word)
            if is_units and number > 1 and _filled(rows[number - 2]) >= _filled(above):
                return number - 2
            # Details of an export, such as "Station,260", are shorter than the rows of data.
            if _filled(above) >= usual - 1 and not any(map(_has_date, rows[1:number])):
                return number - 1
    return None


def find_header(cells: Cells, line: int | None) -> int:
    """The row with the names of the columns."""
    if line is not None:
        found = next((int(row) for row in (cells.lines == line).nonzero()[0]), None)
    elif (found := _by_name(cells)) is None:
        found = _by_content(cells)
    if found is None:
        raise ValueError(
            f"{cells.source} has no line of column names with data below it. If it has data, add "
            f"a line such as 'date,level' above them, or give its number, such as header=3."
        )
    return found
