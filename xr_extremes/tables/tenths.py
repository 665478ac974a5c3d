"""Columns that seem to be in tenths, in a table that is read as it stands."""

import re

from xr_extremes.tables.rows import Rows
from xr_extremes.tables.table import Table
from xr_extremes.warning import RecordWarning, warn

# Codes that only KNMI uses, and those that are KNMI's beside one of its other headings.
_ONLY_KNMI = {"fhx", "fxx", "fhn", "fhvec", "rhx", "t10n", "ev24"}
_ALSO_KNMI = {"fg", "fh", "ff", "fx", "rh", "tx", "tn", "tg", "t", "p", "pg", "px", "pn"}
_BESIDE = _ONLY_KNMI | {"stn", "yyyymmdd", "ddvec"}
# As in "FX = highest gust (in 0.1 m/s)" or "24-28 RR : precipitation amount in 0.1 mm".
_LEGEND = re.compile(r"[#\s\d-]*(\w+)[\s,]*[=:].*\bin 0[.,]1(?!\d)")


def doubt_tenths(table: Table, notes: list[str], rows: Rows) -> None:
    """Warn of whole numbers without units that a legend, or KNMI's codes, show to be tenths."""
    keys = {one.key for one in table.columns}
    suspects = _ONLY_KNMI | (_ALSO_KNMI if keys & _BESIDE else set())
    suspects |= {found[1].casefold() for found in map(_LEGEND.match, notes) if found}
    stations = rows.labels["station"].categories if "station" in rows.labels else ()
    names = [
        one.name
        for one in table.columns
        if one.key in suspects and not one.units
        if (one.name in rows.fields or one.name in stations) and any(one.words)
        if not any(re.search(r"[.,]\d*[1-9]", word) for word in one.words)
    ]
    if names:
        warn(
            RecordWarning,
            f"The columns {names[:8]} of {table.source} seem to be in tenths, and were not "
            f"converted, so levels may be ten times too high. A KNMI file is converted if it has "
            f"its columns STN and YYYYMMDD. If the values are in whole units, or you divide them "
            f"yourself, give layout='long'.",
        )
