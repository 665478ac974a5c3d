"""The HDF5 files that this process has open.

A path may since have come to name another file, so the one that xarray reads is sought among these.
Only Linux lists them.
"""

import os
import stat
from pathlib import Path

_DESCRIPTORS = Path("/proc/self/fd")
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# The signature is at the start, or at this offset times a power of two.
_FIRST_OFFSET = 512


def _is_hdf5(descriptor: int, size: int) -> bool:
    # Through the descriptor itself: closing a second one would drop the file's POSIX locks.
    offset = 0
    while offset < size:
        if os.pread(descriptor, len(_SIGNATURE), offset) == _SIGNATURE:
            return True
        offset = 2 * offset or _FIRST_OFFSET
    return False


def open_hdf5_files() -> list[Path]:
    """A link to each; none if one is open for writing, as its contents may not be on disk yet."""
    links = {}
    for link in _DESCRIPTORS.iterdir():
        try:
            status, access = os.fstat(int(link.name)), link.lstat().st_mode
        except OSError:  # closed since, as is that of the listing itself
            continue
        readable = stat.S_ISREG(status.st_mode) and access & stat.S_IRUSR
        if readable and _is_hdf5(int(link.name), status.st_size):
            if access & stat.S_IWUSR:
                return []
            links[status.st_dev, status.st_ino] = link
    return list(links.values())
