"""`xe.spatial` on a lazy record: `python -m benchmarks.spatial_out_of_core --gigabytes 18`."""

import argparse
import contextlib
import subprocess
import sys
import threading
import time
import warnings

import dask.array
import numpy as np
import psutil
import xarray as xr

import xr_extremes as xe
from xr_extremes import spatial

CHUNK_VALUES = 2**23
SPACING = 10_000.0
# In km: each cell and its four neighbours.
NEAR = 11
WORK = {
    "max": lambda da: da.max("time"),
    "scedasis": spatial.scedasis,
    "storms": lambda da: spatial.scedasis(da, separation="5D", ci=0.95),
    "space_test": spatial.space_test,
    "time_test": spatial.time_test,
    "pooled_sample": lambda da: spatial.pooled_sample(da, k=1_000_000),
    "pseudo": lambda da: spatial.pseudo_observations(da, spatial.scedasis(da)).max("time"),
    "coefficient": lambda da: spatial.extremal_coefficient(da, max_distance=NEAR),
    "variogram": lambda da: spatial.variogram(da, max_distance=NEAR),
    "chain": lambda da: spatial.variogram(
        spatial.pseudo_observations(da, spatial.scedasis(da)), max_distance=NEAR
    ),
}


def weather(block_info):
    """A chunk: noise in each cell, and a storm of each step that all cells share."""
    shape, place = block_info[None]["chunk-shape"], block_info[None]["chunk-location"]
    values = np.random.default_rng(place).standard_exponential(shape, np.float32)
    values += np.random.default_rng(place[0]).standard_exponential((shape[0], 1, 1), np.float32)
    return values


def record(gigabytes, step, by):
    """35 years on a square grid of the size that this takes."""
    times = xr.date_range("1990", "2025", freq=step, inclusive="left")
    side = max(round((gigabytes * 1e9 / 4 / times.size) ** 0.5), 3)
    width = {"time": side, "sites": max(int((CHUNK_VALUES / times.size) ** 0.5), 1), "both": 30}[by]
    sizes = (max(CHUNK_VALUES // width**2, 1), width, width)
    chunks = dask.array.core.normalize_chunks(sizes, (times.size, side, side))
    values = dask.array.map_blocks(weather, chunks=chunks, meta=np.empty((0, 0, 0), np.float32))
    axis = SPACING * (np.arange(side) - side / 2)
    coords = {"time": times, "y": 3.2e6 + axis, "x": 4.3e6 + axis}
    return xr.DataArray(values, coords, ("time", "y", "x"), "wind").rio.write_crs(3035)


def measure(name, options):
    """One row of the table. The memory is that of this process and its workers together."""
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    me, peak, done = psutil.Process(), [0], threading.Event()

    def watch():
        while not done.wait(0.05):
            with contextlib.suppress(psutil.Error):
                every = [me, *me.children(recursive=True)]
                peak[0] = max(peak[0], sum(one.memory_info().rss for one in every))

    with contextlib.ExitStack() as stack:
        if options.distributed:
            from distributed import Client

            local = {
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
                "threads_per_worker": 1,
            }
            stack.enter_context(Client(n_workers=options.workers, **local))
        else:
            stack.enter_context(dask.config.set(num_workers=options.workers))
        WORK[name](record(0, "D", "time")).compute()  # loads the kernels
        da = record(options.gigabytes, options.step, options.by)
        threading.Thread(target=watch, daemon=True).start()
        start = time.perf_counter()
        WORK[name](da).compute()
        seconds = time.perf_counter() - start
        time.sleep(0.1)
        done.set()
    shape = " x ".join(f"{size:,}" for size in da.shape)
    size, memory = f"{da.nbytes / 1e9:.1f} GB", f"{peak[0] / 1e6:.0f} MB"
    print(f"| {name} | {shape} | {size} | {seconds:.0f} s | {memory} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=2)
    parser.add_argument("--step", choices=["h", "D"], default="h")
    parser.add_argument("--by", choices=["time", "sites", "both"], default="time", help="chunks")
    parser.add_argument("--distributed", action="store_true")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", nargs="+", choices=WORK, default=list(WORK))
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        measure(options.measure, options)
        return
    print("| work | values | size | time | peak memory |\n" + "|---" * 5 + "|", flush=True)
    for name in options.only:  # each in a process of its own, for its peak memory
        subprocess.run(
            [sys.executable, "-m", __spec__.name, *sys.argv[1:], "--measure", name], check=True
        )


if __name__ == "__main__":
    main()
