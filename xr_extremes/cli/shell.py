"""Words as they must be typed in a shell."""

import os
import re
import shlex


def quoted(word: str) -> str:
    """One word, safe to paste into this system's shell."""
    if os.name != "nt":
        return shlex.quote(word)
    # cmd.exe knows no single quotes, and within double ones leaves & | < > alone.
    return word if re.fullmatch(r"[\w.:/\\=-]+", word) else '"' + word.replace('"', '""') + '"'
