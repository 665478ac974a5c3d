"""The KNMI study at full size, stage by stage: `python -m benchmarks.north_sea [locations]`."""

import resource
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import xr_extremes as xe


@contextmanager
def stage(name):
    start = time.perf_counter()
    yield
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"| {name} | {time.perf_counter() - start:.1f} s | {peak:.2f} GB |", flush=True)


def main(locations=7589):
    ds = xe.synthetic.wind_stations(int(locations), 35, chunks={"time": 2190})
    print("| stage | time | peak memory so far |\n|---|---|---|")
    with stage("producing the input alone"):
        ds.max().compute()
    with stage("producing it again, and 12-sector maxima"):
        sample = ds.extremes.block_maxima(direction="wind_direction").compute()
    with stage("Gumbel by maximum likelihood"):
        fit = sample.extremes.fit("gumbel")
    with stage("smoothing and combining"):
        combined = fit.extremes.smooth_sectors().extremes.combine_sectors()
    with stage("10,000-year level with 1,000 replicates"):
        levels = combined.extremes.return_level(10_000, ci=0.95)
    with stage("export"), tempfile.TemporaryDirectory() as folder:
        levels.extremes.to_vector(Path(folder) / "levels.gpkg")
    if not (levels.diff("bound").sel(bound="upper") > 0).all():
        raise AssertionError("Some locations have no interval.")


if __name__ == "__main__":
    main(*sys.argv[1:])
