"""What any table comes down to: rows with a time, a station and values."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xr_extremes.tables.cells import Column


@dataclass(frozen=True)
class Field:
    """A value for each row: floats, or text as objects."""

    values: np.ndarray
    attrs: dict[str, object] = field(default_factory=dict)
    # It goes with the values, as a covariate does, and is not to be fitted itself.
    is_aside: bool = False

    @property
    def is_text(self) -> bool:
        """Whether the values are words."""
        return self.values.dtype == object


@dataclass(frozen=True)
class Rows:
    """The rows of one table."""

    source: str
    lines: np.ndarray
    # "time" in seconds since 1970; "year" likewise; "elapsed" in seconds since the first row.
    axis: str
    seconds: np.ndarray
    fields: dict[str, Field]
    # What tells series apart, by the name of its dimension: "station", and those of by=.
    labels: dict[str, pd.Categorical] = field(default_factory=dict)
    # What describes a station, such as its position, again for each row.
    details: dict[str, Field] = field(default_factory=dict)
    time_attrs: dict[str, object] = field(default_factory=dict)
    attrs: dict[str, str] = field(default_factory=dict)


def with_units(units: str | None, **attrs: object) -> dict[str, object]:
    """Attributes, with the units if there are any."""
    return {"units": units, **attrs} if units else attrs


def tidy_id(word: str) -> str:
    """An id without the ".0" that it got as a float."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(word.split()))


def labels_in(column: Column) -> pd.Categorical:
    """The id in each row, as text. An empty cell has none."""
    ids = np.array([tidy_id(word) or None for word in column.words], object)
    codes, distinct = pd.factorize(ids)
    return pd.Categorical.from_codes(codes[column.codes], pd.Index(distinct, dtype=object))


def one_label(name: str, count: int) -> pd.Categorical:
    """The same id for `count` rows."""
    return pd.Categorical.from_codes(np.zeros(count, np.int8), pd.Index([name], dtype=object))


def loosely(name: str) -> str:
    """An id without what spreadsheets and typists change: leading zeros and letter case."""
    return name.lstrip("0").casefold()


def has_values(fields: dict[str, Field]) -> np.ndarray:
    """Which rows hold a number."""
    numbers = [one.values for one in fields.values() if not one.is_text]
    return np.asarray(np.logical_or.reduce([~np.isnan(values) for values in numbers]))
