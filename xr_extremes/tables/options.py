"""What the user has said about a table. None leaves a matter to the file."""

from dataclasses import dataclass
from typing import Literal

MAX_MEGABYTES = 250


@dataclass(frozen=True)
class Options:
    """The keywords of `open_table`, with single names made into tuples."""

    time: tuple[str, ...] = ()
    station: str | Literal[False] | None = None
    var: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    layout: str | None = None
    name: str | None = None
    missing: tuple[str, ...] = ()
    absent: float | None = None
    step: str | None = None
    span: tuple[str, str] | None = None
    duplicates: str | None = None
    drop_codes: tuple[str, ...] | None = None
    sep: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header: int | None = None
    ragged: bool = False
    max_megabytes: float = MAX_MEGABYTES
