"""The KNMI study at full size, stage by stage: `python -m benchmarks.north_sea [locations]`."""

import resource
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import xr_extremes as xe

LOCATIONS = 7589
# For the whole study, beyond making its input.
TARGET_SECONDS = 20


@contextmanager
def stage(name, seconds):
    start = time.perf_counter()
    yield
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    seconds.append(time.perf_counter() - start)
    print(f"| {name} | {seconds[-1]:.1f} s | {peak:.2f} GB |", flush=True)


def verdict(seconds, locations):
    """The first stage only makes the input, and the second makes it again."""
    beyond, target = sum(seconds[1:]) - seconds[0], TARGET_SECONDS * locations / LOCATIONS
    share = "" if locations == LOCATIONS else f" ({TARGET_SECONDS} s for {LOCATIONS:,} locations)"
    outcome = "met" if beyond <= target else "MISSED"
    return f"Beyond making the input: {beyond:.1f} s; at most {target:.1f} s{share}: {outcome}"


def main(locations=LOCATIONS):
    seconds = []
    ds = xe.synthetic.wind_stations(int(locations), 35, chunks={"time": 2190})
    print("| stage | time | peak memory so far |\n|---|---|---|")
    with stage("producing the input alone", seconds):
        ds.max().compute()
    with stage("producing it again, and 12-sector maxima", seconds):
        sample = ds.extremes.block_maxima(direction="wind_direction").compute()
    with stage("Gumbel by maximum likelihood", seconds):
        fit = sample.extremes.fit("gumbel")
    with stage("smoothing and combining", seconds):
        combined = fit.extremes.smooth_sectors().extremes.combine_sectors()
    with stage("10,000-year level with 1,000 replicates", seconds):
        levels = combined.extremes.return_level(10_000, ci=0.95)
    with stage("export", seconds), tempfile.TemporaryDirectory() as folder:
        levels.extremes.to_vector(Path(folder) / "levels.gpkg")
    print(f"\n{verdict(seconds, int(locations))}")
    if not (levels.diff("bound").sel(bound="upper") > 0).all():
        raise AssertionError("Some locations have no interval.")


if __name__ == "__main__":
    main(*sys.argv[1:])
