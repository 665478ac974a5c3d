"""A hint to the C library's allocator, for loops that free large arrays and ask for them again."""

import numpy as np

# Just under the largest block that glibc will keep for reuse.
_KEPT_BYTES = 31 * 2**20


def keep_freed_memory() -> None:
    """Spare later arrays the page faults of fresh memory, which can undo a second thread's gain.

    glibc keeps up to twice the largest block that was ever freed, if that is under 32 MB, and
    returns the rest to the system (see M_MMAP_THRESHOLD in mallopt(3)). The block is never touched.
    """
    np.empty(_KEPT_BYTES, np.uint8)
