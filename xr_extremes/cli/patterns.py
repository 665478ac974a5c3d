"""The files that a word on the command line stands for."""

import glob
import os
from pathlib import Path

# What cfgrib and GDAL leave beside a file, and a pattern such as "era5*" would pick up.
_LEFTOVERS = (".idx", ".aux.xml")


def matches(word: str) -> list[Path]:
    """The file of this name, or else all that match it as a pattern."""
    name = os.path.expanduser(word)
    if os.path.exists(name):
        return [Path(name)]
    # Brackets are first taken as they stand, so that "run [1]/*.nc" does not find "run 1".
    for pattern in (name.replace("[", "[[]"), name):
        found = sorted(glob.glob(pattern, recursive=True))
        if paths := [Path(one) for one in found if not one.endswith(_LEFTOVERS)]:
            return paths
    return []
