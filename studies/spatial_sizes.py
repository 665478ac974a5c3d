"""How often the homogeneity tests wrongly reject at 5%: `python -m studies.spatial_sizes`."""

import numpy as np

import xr_extremes as xe
from studies.networks import as_network, logistic, persistent, smooth_grid, staggered
from studies.records import print_table

RUNS, SITES, DAYS = 600, 10, 4000
CASES = {
    "independent": lambda rng: as_network(rng.gumbel(size=(DAYS, SITES))),
    "dependent sites": lambda rng: as_network(logistic(rng, DAYS, SITES, 0.5)),
    "and persistent days": lambda rng: as_network(persistent(rng, DAYS, SITES, 0.7)),
    "and staggered records": lambda rng: as_network(staggered(persistent(rng, DAYS, SITES, 0.7))),
    "persistent hours, 5 years": lambda rng: as_network(persistent(rng, 43_830, SITES, 0.97), "h"),
}
# The width of the storms in cells, on a grid that has more cells than blocks of time.
GRIDS = {"grid, unrelated cells": 0, "grid, small storms": 1, "grid, large storms": 4}
CASES |= {
    name: lambda rng, width=width: as_network(smooth_grid(rng, 2000, 16, width, 0.7))
    for name, width in GRIDS.items()
}


def rejections(record):
    space = xe.spatial.space_test(record)
    times = (xe.spatial.time_test(record, test=test).pvalue for test in ("cvm", "ks"))
    return [(p.values < 0.05).mean() for p in (space.pvalue, space.global_pvalue, *times)]


def rows():
    rng = np.random.default_rng(2026)
    for name, draw in CASES.items():
        yield name, *np.mean([rejections(draw(rng)) for _ in range(RUNS)], axis=0).tolist()


if __name__ == "__main__":
    print_table(["network", "space, site", "space, global", "time, CvM", "time, KS"], rows())
