"""Take one file through the stages, from its bytes to its rows."""

from collections.abc import Collection, Iterator

import numpy as np

from xr_extremes.tables.cells import Cells
from xr_extremes.tables.decoding import decode
from xr_extremes.tables.excel import read_sheet
from xr_extremes.tables.files import Source
from xr_extremes.tables.header import comments_in, find_header
from xr_extremes.tables.options import Options
from xr_extremes.tables.providers import PROVIDERS
from xr_extremes.tables.roles import read_rows
from xr_extremes.tables.rows import Rows
from xr_extremes.tables.splitting import split, unpacked
from xr_extremes.tables.table import Table, table_under
from xr_extremes.tables.tenths import doubt_tenths
from xr_extremes.warning import RecordWarning, warn


def _cells(source: Source, options: Options) -> tuple[Cells, str | None]:
    """The cells, and the code page if that was guessed."""
    if source.is_workbook:
        return unpacked(read_sheet(source, options), options), None
    text, guess = decode(source, options.encoding)
    return unpacked(split(source.name, text, options), options), guess


def _doubt_code_page(table: Table, guess: str | None) -> None:
    """Only letters in the table itself matter: not a title, nor the sign for degrees."""
    for column in table.columns if guess else ():
        for word in (column.name, *column.words):
            if not word.isascii() and any(x.isalpha() and not x.isascii() for x in word):
                warn(
                    RecordWarning,
                    f"{table.source} is not in UTF-8, and was read as {guess}, which gives "
                    f"{word[:60]!r} in the column {column.name!r}. Confirm that with "
                    f"encoding={guess!r}, or name the right code page, such as 'cp1250'.",
                )
                return


def _plain_table(cells: Cells, header: int, guess: str | None, options: Options) -> Table:
    table = table_under(cells, header, options)
    _doubt_code_page(table, guess)
    return table


def table_in(source: Source, options: Options) -> Table:
    """The columns of a file, whatever they mean."""
    cells, guess = _cells(source, options)
    return _plain_table(cells, find_header(cells, options.header), guess, options)


def _notes(cells: Cells, header: int) -> list[str]:
    """The lines above a header, and the comments below it."""
    marked = comments_in(cells)
    marked[:header] = True
    joint = ", " if cells.sep == "," else " "
    return [joint.join(filter(None, cells.row(row))) for row in np.flatnonzero(marked).tolist()]


def rows_in(source: Source, options: Options, known_ids: Collection[str]) -> Iterator[Rows]:
    """The rows of each table in a file."""
    cells, guess = _cells(source, options)
    # Whoever says what the columns are has them read as they stand.
    as_it_stands = options.layout in ("long", "wide")
    for provider in () if as_it_stands else PROVIDERS:
        if headers := provider.headers(cells):
            notes = _notes(cells, headers[0])
            # Files that were joined repeat the legend, which need not be marked as a comment.
            legend = {row.tobytes() for row in cells.codes[: headers[0]]}
            for start, end in zip(headers, [*headers[1:], len(cells)], strict=True):
                while cells.codes[end - 1].tobytes() in legend:
                    end -= 1
                table = table_under(cells.take(slice(start, end)), 0, options)
                yield provider.read(table, notes, options)
            return
    header = find_header(cells, options.header)
    table = _plain_table(cells, header, guess, options)
    rows = read_rows(table, options, known_ids)
    if options.layout != "long":
        doubt_tenths(table, _notes(cells, header), rows)
    yield rows
