"""From bytes to text."""

import codecs
import re

from xr_extremes.tables.files import Source

# UTF-32 comes first, as its mark starts like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_SAMPLE = 4096
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_STRAY = re.compile("[\udc80-\udcff]")


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zeros of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:_SAMPLE]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.4 * len(start):
            return encoding
    return None


def _western(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")


def _guessed(content: bytes) -> tuple[str, str]:
    """The text of a file that is not valid UTF-8, and the code page that was taken."""
    text = content.decode("utf-8", "surrogateescape")
    # Western names have an accent here and there, on which sniffers do badly.
    if re.search("[\udc80-\udcff]{3}", text):
        from charset_normalizer import from_bytes

        lines = [line for line in content.splitlines() if not line.isascii()]
        if best := from_bytes(b"\n".join(lines[:200]), cp_isolation=_CODE_PAGES).best():
            return content.decode(best.encoding, "replace"), best.encoding
    return _STRAY.sub(_western, text), "cp1252"


def decode(source: Source, encoding: str | None) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if that had to be guessed."""
    stated, guess = _marked(source.content) or encoding, None
    try:
        text = source.content.decode(stated or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if stated:
            raise ValueError(
                f"{source.name} cannot be read as {stated} ({error}). Name its encoding, such as "
                f"encoding='cp1252', or save it again as UTF-8."
            ) from error
        text, guess = _guessed(source.content)
    if len(_CONTROL.findall(text[:_SAMPLE])) > 2:
        raise ValueError(
            f"{source.name} is neither text nor an Excel file. Open NetCDF, GRIB and Zarr with "
            f"`xr.open_dataset`, and save other tables as CSV."
        )
    # Files that were joined have a mark at each seam, and DOS ended a file with Ctrl-Z.
    for old, new in (("\ufeff", ""), ("\x1a", ""), ("\0", " ")):
        text = text.replace(old, new)
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text, guess
