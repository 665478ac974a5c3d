"""The Markdown table, and the machine it was measured on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from xr_extremes.optional import require

HEADER = "| work | ours | peer | ratio | target | result |\n|---|---|---|---|---|---|"


def line(row):
    cells = (row.work, row.ours, row.peer, row.ratio, row.target, "met" if row.met else "MISSED")
    return f"| {' | '.join(cells)} |"


def hardware():
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = require("psutil", "benchmark").virtual_memory().total
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "xarray"))
    return (
        f"{_processor()}, {cores} cores, {memory / 2**30:.0f} GiB, {platform.system()}; "
        f"Python {platform.python_version()}, {packages}"
    )


def _processor():
    # On Linux, platform.processor() gives the architecture at best.
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.+)", cpuinfo.read_text())
    return model[1] if model else platform.processor() or platform.machine()
