"""What a provider is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xr_extremes.tables.cells import Cells, key_of
from xr_extremes.tables.header import headings
from xr_extremes.tables.options import Options
from xr_extremes.tables.rows import Rows
from xr_extremes.tables.table import Table

# Words are numbered as they first occur, and a header comes early.
_FIRST_WORDS = 20_000


@dataclass(frozen=True)
class Provider:
    """The files of one agency."""

    # A header with all of these names is theirs.
    keys: frozenset[str]
    # From a table, and all lines of its file that are not data.
    read: Callable[[Table, list[str], Options], Rows]

    def headers(self, cells: Cells) -> list[int]:
        """The rows that are this provider's header. A file may have one for each station."""
        mark = min(self.keys)
        if not any(word.lower().endswith(mark) for word in cells.words[:_FIRST_WORDS]):
            return []
        is_mark = np.array([word[-len(mark) :].lower() == mark for word in cells.words])
        rows = np.flatnonzero(is_mark[cells.codes].any(axis=1)).tolist()
        return [row for row in rows if self.keys <= set(map(key_of, headings(cells.row(row))))]
