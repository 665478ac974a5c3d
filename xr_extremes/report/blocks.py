"""What a section is made of. All text is plain: the template alone makes HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias


@dataclass(frozen=True)
class Lead:
    """The one sentence that a reader must not miss."""

    form: ClassVar[str] = "lead"
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    form: ClassVar[str] = "text"
    text: str


@dataclass(frozen=True)
class Note:
    """Small print: why something is left out, or what limits it."""

    form: ClassVar[str] = "note"
    text: str


@dataclass(frozen=True)
class Verdict:
    """The outcome of a check. One with the tone "doubt" is repeated among the doubts."""

    form: ClassVar[str] = "verdict"
    text: str
    tone: Literal["sound", "doubt"]
    # The test of the summary whose doubt would say the same.
    replaces: str = ""


@dataclass(frozen=True)
class Items:
    """A list of sentences."""

    form: ClassVar[str] = "items"
    lines: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Labelled lines."""

    form: ClassVar[str] = "facts"
    lines: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Entry:
    """A number in a table, with a smaller line under it, such as its interval."""

    text: str
    under: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of text, which is set to the left, and of entries, which are set to the right."""

    form: ClassVar[str] = "table"
    caption: str
    head: Sequence[str]
    rows: Sequence[Sequence[str | Entry]]
    # The row that stands out.
    marked: int | None = None


@dataclass(frozen=True)
class Picture:
    """A PNG, with what it shows for those who cannot see it, and how to read it."""

    form: ClassVar[str] = "picture"
    png: bytes
    alt: str
    caption: str


@dataclass(frozen=True)
class Code:
    """Text to copy."""

    form: ClassVar[str] = "code"
    text: str


Block: TypeAlias = Lead | Text | Note | Verdict | Items | Facts | Table | Picture | Code


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it."""

    key: str
    title: str
    blocks: Sequence[Block]
