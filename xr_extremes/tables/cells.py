"""A file as a grid of words. Each distinct word is held, and later parsed, only once."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from xr_extremes.tables.files import check_size

_CELLS_AT_ONCE = 200_000
_INVISIBLE = re.compile("\x1b\\[[\\d;]*m|[\u200b\u200e\u200f]")


@dataclass(frozen=True)
class Cells:
    """The rows of a file that are not empty."""

    source: str
    # Each cell, by row and column, is an index into `words`, of which the first is "".
    codes: np.ndarray
    words: np.ndarray
    # Of each row: its line in the file, and how many fields it was written with.
    lines: np.ndarray
    lengths: np.ndarray
    # None for a sheet, whose rows have no length of their own.
    sep: str | None = None
    ends_in_mid_line: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, number: int) -> list[str]:
        """The words of one row."""
        return list(self.words[self.codes[number]])

    def take(self, rows: np.ndarray | slice) -> "Cells":
        """Some of the rows."""
        return replace(
            self, codes=self.codes[rows], lines=self.lines[rows], lengths=self.lengths[rows]
        )

    def place(self, row: int) -> str:
        """Where a row stands, for a message."""
        return f"{self.source}, line {self.lines[row]}"


def _tidy(word: str) -> str:
    if not (word.isascii() and word.isprintable()):
        word = unicodedata.normalize("NFC", _INVISIBLE.sub("", word))
    # Excel keeps the zeros of an id that is written as ="007".
    return word[2:-1] if word.startswith('="') and word.endswith('"') else word.strip()


def gather(source: str, rows: Iterable[tuple[int, list[str]]], megabytes: float) -> Cells:
    """Cells from rows with their line numbers, a batch at a time to bound the memory."""
    known = {"": 0}
    codes, lines, lengths = ([np.empty(0, np.int32)] for _ in range(3))
    rows, count, height, width = iter(rows), 100, 0, 1
    while True:
        # No row is kept as a list, since the garbage collector would visit each again and again.
        flat, numbers, sizes = [], [], []
        for line, row in islice(rows, count):
            flat += row
            numbers.append(line)
            sizes.append(len(row))
        if not sizes:
            break
        lines.append(np.array(numbers, np.int32))
        lengths.append(np.array(sizes, np.int32))
        height, width = height + len(sizes), max(width, *sizes)
        check_size(source, height * width, megabytes)
        own, words = pd.factorize(np.fromiter(flat, object))
        # One look at all of the words spares most files a look at each.
        joined = "".join(words)
        tidy = (
            str.strip if joined.isascii() and joined.isprintable() and '"' not in joined else _tidy
        )
        shared = [known.setdefault(word, len(known)) for word in map(tidy, words)]
        codes.append(np.array(shared, np.int32)[own])
        count = max(_CELLS_AT_ONCE // width, 1)
    length = np.concatenate(lengths)
    grid = np.zeros((height, width), np.int32)
    grid[np.arange(width) < length[:, None]] = np.concatenate(codes)
    cells = Cells(source, grid, np.fromiter(known, object), np.concatenate(lines), length)
    return cells.take(np.flatnonzero(grid.any(axis=1)))


@dataclass(frozen=True)
class Column:
    """One column under its heading, with the words that occur in it."""

    # The heading as written, and without its units.
    heading: str
    name: str
    units: str | None
    codes: np.ndarray
    words: np.ndarray
    source: str
    lines: np.ndarray

    @property
    def key(self) -> str:
        """The name in a form that ignores letter case and punctuation."""
        return key_of(self.name)

    @property
    def text(self) -> np.ndarray:
        """The word in each row."""
        return np.asarray(self.words[self.codes])

    def first(self, chosen: np.ndarray) -> str:
        """The first row with one of the `chosen` words, for a message."""
        row = int(np.argmax(chosen[self.codes]))
        word = self.words[self.codes[row]][:60]
        return f"{self.source}, line {self.lines[row]}: {word!r} in the column {self.name!r}"

    def matches(self, pattern: re.Pattern[str]) -> np.ndarray:
        """Which of the words are of this form."""
        return np.array([pattern.fullmatch(word) is not None for word in self.words], bool)


def key_of(name: str) -> str:
    """A name in lower case, with underscores for all but letters and digits."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")
