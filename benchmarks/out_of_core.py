"""Time and memory from real storage, as the record grows: `python -m benchmarks.out_of_core`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

# Each in a process of its own, for its peak memory.
MEASURE = """
import glob, sys, time, dask, xarray as xr, xr_extremes
path, work = sys.argv[1:]
ds = xr.open_zarr(path) if path.endswith("zarr") else xr.open_mfdataset(sorted(glob.glob(path)))
def run(wind, work):
    if work == "max":
        results = [wind.max("time")]
    else:
        results = wind.extremes.block_maxima(), wind.extremes.return_level(50, dist="exponential")
    dask.compute(*results)
    return len({key for result in results for key in result.__dask_graph__()})
run(ds.wind[:9000], "ours")  # compiles, and counts in both peaks
start = time.perf_counter()
tasks = run(ds.wind, work)
peak = next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line)
print(f"{time.perf_counter() - start:.1f} s|{tasks:,}|{int(peak) / 1e3:.0f} MB")
"""


def write(folder, years, cells):
    rng, starts = np.random.default_rng(0), xr.date_range("1980", periods=12 * years + 1, freq="MS")
    for i in range(12 * years):
        time = xr.date_range(starts[i], starts[i + 1], freq="h", inclusive="left")
        values = rng.standard_exponential((time.size, cells), np.float32)
        xr.Dataset({"wind": (("time", "cell"), values)}, {"time": time}).to_netcdf(
            folder / f"{i:03}.nc"
        )
    with xr.open_mfdataset(sorted(folder.glob("*.nc"))) as ds:
        ds.chunk(time=2190).to_zarr(folder / "all.zarr", zarr_format=2)


def measure(path, work):
    """The time, the number of tasks and the peak memory."""
    command = [sys.executable, "-c", MEASURE, path, work]
    return subprocess.check_output(command, text=True).strip().split("|")


def main():
    print("| storage | years | cells | time | tasks | peak memory | that of xarray's `max` |")
    print("|---" * 7 + "|")
    for years, cells in ((4, 1000), (40, 1000), (4, 4000)):
        with tempfile.TemporaryDirectory() as name:
            write(folder := Path(name), years, cells)
            for storage, path in (("a NetCDF file a month", "*.nc"), ("Zarr", "all.zarr")):
                found = [*measure(folder / path, "ours"), measure(folder / path, "max")[-1]]
                print(f"| {storage} | {years} | {cells:,} | {' | '.join(found)} |", flush=True)


if __name__ == "__main__":
    main()
