"""From an Excel sheet to cells, written as a clean text file would have them."""

import datetime as dt
import io
import warnings
from collections.abc import Iterator

from xr_extremes.optional import require
from xr_extremes.tables.cells import Cells, gather
from xr_extremes.tables.files import Source
from xr_extremes.tables.options import Options
from xr_extremes.tables.vocabulary import is_datum


def _word(value: object) -> str:
    if isinstance(value, float):
        word = str(int(value)) if value.is_integer() else repr(value)
        # A fourth decimal shows that the point of 1.234 does not mark thousands.
        return word + "0" if word[-4:-3] == "." and "e" not in word else word
    if isinstance(value, dt.datetime):
        # Excel holds a time as a fraction of a day, which leaves 00:59:59.999.
        return str((value + dt.timedelta(milliseconds=500)).replace(microsecond=0))
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def _shown(value: object, number_format: str | None) -> str:
    """An id such as 007 may be the number 7 with the format 000."""
    if value == dt.datetime(1900, 1, 1) and "y" not in str(number_format).lower():
        return "24:00"
    is_padded = isinstance(value, int) and number_format and not number_format.strip("0")
    return _word(value).zfill(len(number_format or "")) if is_padded else _word(value)


def _old_sheets(content: bytes) -> Iterator[tuple[str, Iterator[list[str]]]]:
    xlrd = require("xlrd", "io")
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def word(kind: int, value: float) -> str:
        if kind == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[value])
        if kind == xlrd.XL_CELL_DATE and value <= 1:
            return _word(dt.timedelta(days=value))
        is_date = kind == xlrd.XL_CELL_DATE
        return _word(xlrd.xldate_as_datetime(value, book.datemode) if is_date else value)

    for sheet in book.sheets():
        yield sheet.name, ([word(c.ctype, c.value) for c in row] for row in sheet.get_rows())


def _sheets(source: Source) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Each sheet's name and rows. pandas would hide error cells, and the zeros of ids."""
    content = io.BytesIO(source.content)
    if source.is_old_workbook:
        yield from _old_sheets(source.content)
        return
    import openpyxl

    for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        yield sheet.title, ([_shown(c.value, c.number_format) for c in row] for row in sheet.rows)


def read_sheet(source: Source, options: Options) -> Cells:
    """The cells of the sheet that was asked for, or of the only one with data."""
    names, found = [], {}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it skips
            for number, (name, rows) in enumerate(_sheets(source)):
                names.append(name)
                if options.sheet in (None, name, number):
                    found[name] = gather(source.name, enumerate(rows, 1), options.max_megabytes)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each layer of a workbook has errors of its own
        raise ValueError(
            f"{source.name} cannot be read as an Excel file or a zip of tables ({error}). Save it "
            f"again as .xlsx or CSV, without a password."
        ) from error
    filled = [one for one in found.values() if any(map(is_datum, one.words))]
    if len(filled) > 1 or not found:
        raise ValueError(
            f"{source.name} has the sheets {names}. Choose one, such as sheet={names[0]!r}, or "
            f"with stations_sheet= for the table of stations."
        )
    return (filled or list(found.values()))[0]
