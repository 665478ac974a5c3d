"""From words to numbers. A word that is none is an error, as it may stand for the extreme."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from xr_extremes.record.missing import without_fill
from xr_extremes.tables.cells import Column
from xr_extremes.tables.options import Options
from xr_extremes.tables.vocabulary import GAPS
from xr_extremes.warning import RecordWarning, warn

_GROUPS = {".": ", '", ",": ". '"}
_FORMS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{groups}])\d{{3}}(\3\d{{3}})*)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d{1,3})?",
        re.ASCII,
    )
    for mark, groups in _GROUPS.items()
}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", **dict.fromkeys(groups)}) for mark, groups in _GROUPS.items()
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_NEARLY_A_NUMBER = re.compile(r"[-+<>~=(*\s\u2212]*[.,]?\d+([\d.,'\s]|e[-+]?\d)*\D{0,8}", re.I)
_FORMULA = re.compile(r"=[\w($'+-]")
# A column with a smaller share of numbers is one of remarks.
_LEAST_SHARE = 0.2


def _plain(word: str) -> str:
    if not word.isascii() and not any(unicodedata.category(sign) == "No" for sign in word):
        word = unicodedata.normalize("NFKC", word).translate(_SIGNS)
    if word.endswith((")", "-")) and (negative := _NEGATIVE.fullmatch(word)):
        return "-" + (negative[1] or negative[2])
    return word


def _number(word: str, mark: str) -> float:
    if word.isascii() and word.removeprefix("-").replace(mark, "", 1).isdigit():  # most are
        return float(word.replace(mark, "."))
    word = _plain(word)
    return float(word.translate(_TO_PYTHON[mark])) if _FORMS[mark].fullmatch(word) else np.nan


def _gaps(column: Column, missing: Iterable[str]) -> np.ndarray:
    known = GAPS | {code.casefold() for code in missing}
    return np.array([word.casefold() in known for word in column.words], bool)


def holds_numbers(column: Column, options: Options) -> bool:
    """Whether a column is meant to hold numbers, even if some of its words are none."""
    counts = np.bincount(column.codes) * ~_gaps(column, options.missing)
    some = slice(None, None, 1 + len(counts) // 1000)
    numeric = [bool(_NEARLY_A_NUMBER.fullmatch(x) or _FORMULA.match(x)) for x in column.words[some]]
    # An unknown code for a gap can fill most rows, but is only one of the distinct words.
    is_varied = sum(numeric) > max(len(numeric) / 2, 2)
    return is_varied or bool(counts[some][numeric].sum() >= _LEAST_SHARE * counts[some].sum())


def fits_either_mark(word: str) -> bool:
    """Whether a word such as 1.234 can have decimals or thousands."""
    return _EITHER.fullmatch(_plain(word)) is not None


def shown_mark(words: Iterable[str]) -> str | None:
    """The decimal mark that the first word to fit only one of them has."""
    for word in map(_plain, words):
        if "." in word or "," in word:
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(word)]
            if len(fits) == 1:
                return fits[0]
    return None


@dataclass(frozen=True)
class Numbers:
    """The reader of the numbers in one table."""

    options: Options
    sep: str | None
    # The decimal mark of the columns that show theirs, if they agree.
    usual: str | None = None

    @classmethod
    def of(cls, columns: Iterable[Column], sep: str | None, options: Options) -> "Numbers":
        """A reader that has looked at how the `columns` are written."""
        marks = {shown_mark(column.words) for column in columns} - {None}
        return cls(options, sep, marks.pop() if len(marks) == 1 else None)

    def _mark(self, column: Column, is_small: bool) -> str:
        if mark := self.options.decimal or shown_mark(column.words):
            return mark
        either = np.array([fits_either_mark(word) for word in column.words])
        either &= ~_gaps(column, self.options.missing)
        if not either.any():
            return "."
        written = "," if "," in column.words[either.argmax()] else "."
        if is_small or self.usual:
            return written if is_small else str(self.usual)
        if written == "," or self.sep == ";":
            raise ValueError(
                f"{column.first(either)} can be read with decimals or with thousands, and no other "
                f"value tells which. Give the decimal mark: decimal=',' or decimal='.'."
            )
        if self.sep != ",":
            warn(
                RecordWarning,
                f"{column.first(either)} was read with a decimal point. Confirm that with "
                f"decimal='.', or give decimal=',' if the point marks thousands.",
            )
        return "."

    def read(self, column: Column, *, is_small: bool = False) -> np.ndarray:
        """The number in each row, with NaN for a gap. Small ones, as degrees, have no thousands."""
        mark, gaps = self._mark(column, is_small), _gaps(column, self.options.missing)
        values = np.fromiter((_number(word, mark) for word in column.words), float)
        if (wrong := ~np.isfinite(values) & ~gaps).any():
            word = column.words[column.codes[wrong[column.codes].argmax()]][:60]
            if _FORMULA.match(word):
                raise ValueError(
                    f"{column.first(wrong)} is a formula without its result. Open the file in a "
                    f"spreadsheet program and save it again, or write the values themselves."
                )
            raise ValueError(
                f"{column.first(wrong)} is not a number with the decimal mark {mark!r} (rows like "
                f"it: {wrong[column.codes].sum()}). Correct it, or give missing=[{word!r}] if it "
                f"stands for a gap. To leave the column out, name the others with var=."
            )
        values[gaps | np.isin(values, _codes(self.options.missing))] = np.nan
        masked, count = without_fill(values)
        if count:
            fills = np.isnan(masked) & ~np.isnan(values)
            warn(
                RecordWarning,
                f"{column.first(fills)} is a usual code for a gap, and was treated as missing "
                f"(rows like it: {fills[column.codes].sum()}). Confirm that with "
                f"missing={values[fills].tolist()[:5]}.",
            )
        return np.asarray(masked[column.codes])


def _codes(missing: Iterable[str]) -> list[float]:
    """The codes that are numbers, so that -99 also stands for -99.0."""
    words = (code.replace(",", ".") for code in missing)
    return [float(word) for word in words if re.fullmatch(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", word)]
