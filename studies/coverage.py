"""How often 95% intervals hold the true level: `python -m studies.coverage`."""

import itertools
import warnings

import numpy as np

import xr_extremes as xe
from studies.records import maxima, peaks, print_table

RECORDS, PERIODS = 2000, np.array([100, 10_000])
MODELS = [
    (maxima, "gumbel", [0.0]),
    (maxima, "gev", [-0.15, 0.0, 0.15]),
    (peaks, "exponential", [0.0]),
    (peaks, "gpd", [-0.15, 0.0, 0.15]),
]
INTERVALS = [None, "profile", "delta", "bootstrap"]


def rows():
    rng = np.random.default_rng(2026)
    for draw, dist, shapes in MODELS:
        for n, xi in itertools.product((20, 35, 100), shapes):
            sample, truth = draw(rng, RECORDS, n, xi)
            fit = sample.extremes.fit(dist)
            fit = fit.isel(cell=fit.status.values == 0)
            row, true = [dist, n, f"{xi:g}", RECORDS - fit.sizes["cell"]], truth(PERIODS)[:, None]
            for interval in INTERVALS:
                _, lower, upper = fit.extremes.return_level(
                    PERIODS, 0.95, interval=interval
                ).transpose("bound", ...)
                share = ((lower <= true) & (true <= upper)).mean("cell").values
                row.append(f"{share[0]:.3f} / {share[1]:.3f}")
            yield row


if __name__ == "__main__":
    warnings.simplefilter("ignore", xe.ExtremesWarning)
    print_table(["model", "n", "xi", "no fit", "default", *INTERVALS[1:]], rows())
