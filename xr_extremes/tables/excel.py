"""From an Excel sheet to cells, written as a clean text file would have them."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xr_extremes.optional import require
from xr_extremes.tables.cells import Cells, gather
from xr_extremes.tables.files import Source
from xr_extremes.tables.numbers import fits_either_mark, shown_mark
from xr_extremes.tables.options import Options
from xr_extremes.tables.vocabulary import is_datum
from xr_extremes.warning import RecordWarning, warn

# The point of a true number, until it is known which mark the numbers typed as text have.
_POINT = "\ue000"


def _word(value: object) -> str:
    if isinstance(value, float):
        word = str(int(value)) if value.is_integer() else repr(value)
        # A fourth decimal shows that the point of 1.234 does not mark thousands.
        word += "0" if word[-4:-3] == "." and "e" not in word else ""
        return word.replace(".", _POINT)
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
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), formatting_info=True)

    def word(kind: int, value: float, style: int) -> str:
        if kind == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[value])
        if kind == xlrd.XL_CELL_DATE and value <= 1:
            return _word(dt.timedelta(days=value))
        if kind == xlrd.XL_CELL_NUMBER and value.is_integer():
            shown = book.format_map.get(book.xf_list[style].format_key)
            return _shown(int(value), shown and shown.format_str)
        is_date = kind == xlrd.XL_CELL_DATE
        return _word(xlrd.xldate_as_datetime(value, book.datemode) if is_date else value)

    for sheet in book.sheets():
        yield (
            sheet.name,
            ([word(c.ctype, c.value, c.xf_index) for c in row] for row in sheet.get_rows()),
        )


def _awaits_calculation(content: io.BytesIO) -> bool:
    """Whether a program wrote formulas into this workbook, and left their results to Excel."""
    with zipfile.ZipFile(content) as archive:
        names = archive.namelist()
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
        if not re.search(rb'fullCalcOnLoad="(1|true)"', settings):
            return False
        return any(b"</f>" in archive.read(name) for name in names if "worksheets/" in name)


def _with_formulas(
    rows: Iterator[list[str]], written: Iterator[tuple[object, ...]]
) -> Iterator[list[str]]:
    """The rows with each formula in place of the blank or the 0 that stands for its result."""
    for row, cells in zip(rows, written, strict=True):
        yield [
            cell if word in ("", "0") and isinstance(cell, str) and cell[:1] == "=" else word
            for word, cell in zip(row, cells, strict=True)
        ]


def _sheets(source: Source) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Each sheet's name and rows. pandas would hide error cells, and the zeros of ids."""
    content = io.BytesIO(source.content)
    if source.is_old_workbook:
        yield from _old_sheets(source.content)
        return
    import openpyxl

    formulas = None
    if _awaits_calculation(content):
        formulas = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True)
    for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = ([_shown(c.value, c.number_format) for c in row] for row in sheet.rows)
        if formulas is None:
            yield sheet.title, rows
        else:
            formulas[sheet.title].reset_dimensions()
            yield sheet.title, _with_formulas(rows, formulas[sheet.title].values)


def _with_one_mark(cells: Cells, options: Options) -> Cells:
    """True numbers with the decimal mark of those typed as text, of which they say nothing."""
    is_true = np.array([_POINT in word for word in cells.words])
    if not is_true.any():
        return cells
    typed = cells.words[~is_true]
    # A lone "2,5" among points may be a list of codes.
    pointed = (word for word in typed if "." in word)
    mark = options.decimal or shown_mark(pointed) or shown_mark(typed)
    if mark is None and (word := next(filter(fits_either_mark, typed), None)):
        mark = "," if "," in word else "."
        row = int((cells.words == word)[cells.codes].any(axis=1).argmax())
        warn(
            RecordWarning,
            f"{cells.place(row)}: {word!r} is stored as text, and was read with decimals. Confirm "
            f"that with decimal={mark!r}, or give the other mark if this one marks thousands.",
        )
    words = [word.replace(_POINT, mark or ".") for word in cells.words]
    return replace(cells, words=np.array(words, object))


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
    filled = [one for one in found.values() if any(_POINT in x or is_datum(x) for x in one.words)]
    if len(filled) > 1 or not found:
        raise ValueError(
            f"{source.name} has the sheets {names}. Choose one, such as sheet={names[0]!r}, or "
            f"with stations_sheet= for the table of stations."
        )
    return _with_one_mark((filled or list(found.values()))[0], options)
