"""The cost of simulated fields on large grids, and their error on the globe.

Run with `python -m studies.max_stable_fields`.
"""

import time
import warnings

import numpy as np
import xarray as xr

import xr_extremes as xe
from benchmarks.cases.max_stable_fields import grid


def degrees(width, side):
    """A grid round 52 N, about `width` km each way."""
    steps = np.linspace(-0.5, 0.5, side) * width / 111
    return xr.Dataset(coords={"lat": 52 + steps, "lon": steps / np.cos(np.radians(52))})


def main():
    isotropic = xr.Dataset({"range": 10.0, "smooth": 1.0})
    xe.spatial.simulate(isotropic, grid(3), 1)  # compiles
    for name, like, reach, n in (
        ("100 x 100, projected", grid(100), 10, 10),
        ("300 x 300, projected", grid(300), 100, 4),
        ("300 x 300, projected", grid(300), 10, 1),
        ("100 x 100, degrees", degrees(99, 100), 10, 2),
    ):
        start = time.process_time()
        xe.spatial.simulate(isotropic.assign(range=reach), like, n)
        print(f"{name}, range {reach} steps, {n} fields: {time.process_time() - start:.1f} s")
    warnings.simplefilter("ignore", xe.SpatialWarning)
    for width in (300, 1000, 3000):
        for ratio in (1, 2):
            model = isotropic.assign(range=width / 5, angle=0.5, ratio=ratio)
            try:
                error = xe.spatial.simulate(model, degrees(width, 12), 1).coefficient_error
            except ValueError as refusal:
                error = refusal
            print(f"{width} km wide, ratio {ratio}: {error}")


if __name__ == "__main__":
    main()
