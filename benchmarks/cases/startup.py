"""From a new process to a first answer."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.harness import best_time, case, cost

FIRST_LEVEL = """
import numpy as np, xarray as xr, xr_extremes
maxima = xr.DataArray(np.random.default_rng(0).gumbel(size=35), {"year": np.arange(1990, 2025)})
assert maxima.extremes.return_level(100) > 2
"""


@case
def startup():
    """Import to first GEV level, against importing xarray and numba."""
    with tempfile.TemporaryDirectory() as folder:
        # pip compiles bytecode when it installs, so both sides get it, whatever this machine says.
        installed = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}

        def run(code, kernels="kernels"):
            environment = os.environ | installed | {"NUMBA_CACHE_DIR": f"{folder}/{kernels}"}
            subprocess.run([sys.executable, "-c", code], check=True, env=environment)

        run(FIRST_LEVEL, kernels="discarded")  # leaves the bytecode of all that it imports
        peer, _ = best_time(lambda: run("import xarray, numba"))
        start = time.perf_counter()
        run(FIRST_LEVEL)
        cold = time.perf_counter() - start
        warm, _ = best_time(lambda: run(FIRST_LEVEL))
    yield cost(
        "a new process, to a first GEV level", warm, "importing xarray, numba", peer, at_most=3
    )
    yield cost("the same, on the very first run", cold, "importing xarray, numba", peer, at_most=6)
