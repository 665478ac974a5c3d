"""From text to cells: the separator and the quotes."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace

from xr_extremes.tables.cells import Cells, gather, key_of
from xr_extremes.tables.options import Options
from xr_extremes.tables.vocabulary import is_datum, names_time

# In order of precedence: a comma may also be a decimal mark.
_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\n', re.I)
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_LINES = 300
_LAST_LINES = 2
_ONE_FIELD = re.compile(r'"([^"]|"")*"')


def _lines(text: str, sep: str) -> Iterator[str]:
    # StringIO would hold four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    for line in lines:
        if line.startswith("#") and line.count('"') % 2:
            line = line.replace('"', "")
        yield line.strip().replace("\t", " ") if sep == " " else line


def _data_found(lines: list[str], sep: str) -> int:
    """How many numbers and dates this separator sets free."""
    rows = (next(csv.reader([line], delimiter=sep, skipinitialspace=True)) for line in lines)
    return sum(is_datum(word.strip()) for row in rows for word in row)


def _sniff(text: str) -> str:
    """The separator. `csv.Sniffer` is misled by titles and by decimal commas."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    lines = [line for line in lines if not line.startswith("#")][:_SAMPLE_LINES]
    last = lines[-_LAST_LINES:]
    if last and all(map(_ONE_FIELD.fullmatch, last)):
        return "\t"  # there is none, and this one is least likely to stand in a title
    best = max(_SEPARATORS, key=lambda sep: (_data_found(lines, sep), any(sep in x for x in lines)))
    splits = 2 * sum(best in line for line in lines) > len(lines)
    # A long legend can outnumber the rows of a short table.
    splits = splits or all(_data_found([line], best) > 1 for line in last)
    return " " if not splits and _data_found(lines, " ") > 1.5 * _data_found(lines, best) else best


def _rows(source: str, text: str, sep: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(_lines(text, sep), delimiter=sep, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A line break in a remark is fine, but not a quote that swallows rows.
            if reader.line_num > line and any(_holds_rows(word, sep) for word in row):
                break
            yield line, row
            line = reader.line_num + 1
        else:
            return
    except csv.Error:
        pass  # a field of over 100,000 characters, which has the same cause
    raise ValueError(
        f"{source}, line {line}: a quotation mark is not closed, so the rows after it would be "
        f"lost. Close it or remove it."
    )


def _holds_rows(word: str, sep: str) -> bool:
    later = [line.split(sep) for line in word.split("\n")[1:]]
    return any(len(row) > 1 and any(is_datum(one.strip()) for one in row) for row in later)


def split(source: str, text: str, options: Options) -> Cells:
    """The cells of a text."""
    sep = options.sep
    if declared := _DECLARED.match(text):
        sep, text = sep or declared[1], text[declared.end() - 1 :]
    sep = sep or _sniff(text)
    cells = gather(source, _rows(source, text, sep), options.max_megabytes)
    return replace(cells, sep=sep, ends_in_mid_line=not text.endswith("\n"))


def unpacked(cells: Cells, options: Options) -> Cells:
    """The cells anew, if a spreadsheet set to another separator put each line into one cell."""
    if cells.codes[:, 1:].any():
        return cells
    head = cells.words[cells.codes[:_SAMPLE_LINES, 0]]
    parts = (re.split(f"[{_SEPARATORS}]", line) for line in head)
    if not any(len(row) > 1 and any(names_time(key_of(x)) for x in row) for row in parts):
        return cells
    lines = [""] * int(cells.lines[-1])
    for number, line in zip(cells.lines, cells.words[cells.codes[:, 0]], strict=True):
        lines[number - 1] = line.replace("\n", " ")
    return split(cells.source, "\n".join(lines) + "\n", options)
