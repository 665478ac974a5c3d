"""Keep the digits of very small and very large numbers in a shapefile.

GDAL writes reals as 24 characters with 15 decimals, which rounds 1.234567e-12 to four digits.
The table holds numbers as text, so such values are written again with an exponent.
"""

import struct
from pathlib import Path

import numpy as np

_DESCRIPTOR = 32  # bytes in the file header, and for each field after it
_WIDTH_BYTE = 16
# Of the file header: the number of records, where the first starts, and the length of each.
_HEADER = "<4xIHH20x"
_SMALLEST_PLAIN = 1e-3
_LARGEST_PLAIN = 1e7


def needs_exponent(values: np.ndarray) -> np.ndarray:
    """Mark the values that 15 decimals round below 12 digits, or that overflow the field."""
    if values.dtype.kind != "f":
        return np.zeros(values.shape, bool)
    size = np.abs(values)
    return ((size > 0) & (size < _SMALLEST_PLAIN)) | (size >= _LARGEST_PLAIN)


def is_whole(path: Path, rows: int) -> bool:
    """Whether the table has all its rows, and the mark that ends it."""
    with path.open("rb") as file:
        header = file.read(_DESCRIPTOR)
    if len(header) < _DESCRIPTOR:
        return False
    records, start, length = struct.unpack(_HEADER, header)
    return bool(records == rows and path.stat().st_size == start + rows * length + 1)


def write_exponents(path: Path, columns: list[np.ndarray]) -> None:
    """Overwrite the values that need an exponent; `columns` are the table's fields, in order."""
    with path.open("rb") as file:
        records, start, length = struct.unpack(_HEADER, file.read(_DESCRIPTOR))
        widths = [file.read(_DESCRIPTOR)[_WIDTH_BYTE] for _ in columns]
    with path.open("r+b") as file:
        offset = start + 1  # each record opens with a deletion mark
        for values, width in zip(columns, widths, strict=True):
            for row in np.flatnonzero(needs_exponent(values[:records])):
                file.seek(offset + int(row) * length)
                file.write(f"{values[row]:{width}.16e}".encode())
            offset += width
