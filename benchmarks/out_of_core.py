"""Time and memory from real storage, as the record grows: `python -m benchmarks.out_of_core`.

The target is a peak memory no higher than that of xarray's `max` over the same files. Each work
runs in a process of its own, and each process first does all of them on one year. So libraries and
compiled kernels weigh alike in all, and what a work adds to that is its own.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask
import numpy as np
import xarray as xr

import xr_extremes  # noqa: F401

PEER = "xarray's `max`"
WORKS = {
    PEER: lambda wind: [wind.max("time")],
    "annual maxima": lambda wind: [wind.extremes.block_maxima()],
    "maxima and a fit to peaks": lambda wind: [
        wind.extremes.block_maxima(),
        wind.extremes.return_level(50, dist="exponential"),
    ],
}
STORAGES = {
    "a NetCDF file a month": lambda folder: xr.open_mfdataset(sorted(folder.glob("*.nc"))),
    "Zarr": lambda folder: xr.open_zarr(folder / "all.zarr"),
}
SIZES = ((4, 1000), (40, 1000), (4, 4000))
WARM_UP_STEPS = 9000


def write(folder, years, cells):
    rng, starts = np.random.default_rng(0), xr.date_range("1980", periods=12 * years + 1, freq="MS")
    for i in range(12 * years):
        hours = xr.date_range(starts[i], starts[i + 1], freq="h", inclusive="left")
        values = rng.standard_exponential((hours.size, cells), np.float32)
        xr.Dataset({"wind": (("time", "cell"), values)}, {"time": hours}).to_netcdf(
            folder / f"{i:03}.nc"
        )
    with xr.open_mfdataset(sorted(folder.glob("*.nc"))) as ds:
        ds.chunk(time=2190).to_zarr(folder / "all.zarr", zarr_format=2)


def peak_megabytes():
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if "VmHWM" in line) / 1e3


def run(folder, storage, work):
    """The time, the number of tasks, and the peak memory before and after the work."""
    wind = STORAGES[storage](Path(folder)).wind
    for each in WORKS.values():
        # On a few cells, or this would leave room that the work then takes unseen.
        dask.compute(*each(wind[:WARM_UP_STEPS, :10]))
    before, start = peak_megabytes(), time.perf_counter()
    results = WORKS[work](wind)
    dask.compute(*results)
    seconds, peak = time.perf_counter() - start, peak_megabytes()
    tasks = len({key for result in results for key in result.__dask_graph__()})
    return seconds, tasks, before, peak


def measure(folder, storage, work):
    command = [sys.executable, "-m", __spec__.name, "--run", folder, storage, work]
    return json.loads(subprocess.check_output(command))


def rows(folder, storage):
    """For each work, the columns from its name on."""
    found = {work: measure(folder, storage, work) for work in WORKS}
    *_, peer_before, peer_peak = found[PEER]
    for work, (seconds, tasks, before, peak) in found.items():
        excess = (peak - before) - (peer_peak - peer_before)
        verdict = "met" if excess <= 0 else f"missed by {excess:.0f} MB"
        memory = (f"{size:.0f} MB" for size in (before, peak - before))
        yield work, f"{seconds:.1f} s", f"{tasks:,}", *memory, "" if work == PEER else verdict


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", nargs=2, type=int, metavar=("YEARS", "CELLS"), help="only this")
    parser.add_argument("--run", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.run:
        print(json.dumps(run(*options.run)))
        return
    print("| storage | years | cells | work | time | tasks | memory before | added | target |")
    print("|---" * 9 + "|")
    for years, cells in [options.size] if options.size else SIZES:
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), years, cells)
            for storage in STORAGES:
                for row in rows(folder, storage):
                    print(f"| {storage} | {years} | {cells:,} | {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
