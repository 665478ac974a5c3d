"""Coverage and cost of trends in covariates: `python -m studies.trends`."""

import time

import numpy as np
import xarray as xr
from scipy import stats

from xr_extremes.warning import quietly

RECORDS, YEARS = 2000, np.arange(1951, 2021)
MU, SIGMA, XI, GROWTH = 35.0, 10.0, 0.1, 0.1
PERIOD = 100


def covered(bounds: xr.DataArray, truth: float) -> float:
    """The share of the records whose interval holds the truth."""
    return float(((bounds.sel(bound="lower") < truth) & (truth < bounds.sel(bound="upper"))).mean())


def row(name: str, trend: str, covariates: dict[str, xr.DataArray], noise: xr.DataArray) -> str:
    """Each covariate has the same effect. The level is asked where all of them are 1."""
    effect, at = GROWTH * xr.DataArray(sum(covariates.values())), len(covariates)
    steady = stats.genextreme.isf(1 / PERIOD, -XI, MU, SIGMA)
    if trend == "scale":
        record, level = noise * np.exp(effect), steady * np.exp(GROWTH * at)
        slope = GROWTH * MU * np.exp(effect.mean("year"))
    else:
        record, level = noise + MU * effect, steady + MU * GROWTH * at
        slope = xr.DataArray(GROWTH * MU)
    start = time.process_time()
    fit = record.extremes.fit(trend=trend, covariate=covariates)
    cost = (time.process_time() - start) / RECORDS
    slopes = fit.extremes.parameter_intervals()["mu_1" if at == 1 else "mu_1_warming"]
    levels = fit.extremes.return_level(PERIOD, ci=0.95, at=dict.fromkeys(covariates, 1.0))
    shares = covered(slopes - slope, 0), covered(levels, level)
    return f"| {name} | {trend} | {shares[0]:.3f} | {shares[1]:.3f} | {1e6 * cost:.0f} |"


def main() -> None:
    """Print the table."""
    rng = np.random.default_rng(0)
    values = stats.genextreme(-XI, MU, SIGMA).rvs((RECORDS, YEARS.size), rng)
    noise = xr.DataArray(values, {"year": YEARS}, ("record", "year"))
    warming = xr.DataArray(np.linspace(0, 1, YEARS.size) ** 2, {"year": YEARS})
    index = warming.copy(data=rng.normal(size=YEARS.size))
    local = warming + noise.copy(data=rng.normal(0, 0.2, noise.shape))
    cases = {
        "one": {"warming": warming},
        "two": {"warming": warming, "index": index},
        "one, by cell": {"warming": local},
    }
    print("| covariates | trend | holds the slope | holds the level | fit, µs a record |")
    print("|---|---|---|---|---|")
    with quietly():
        noise[:2].extremes.fit(trend="scale")  # loads the kernels
        for name, covariates in cases.items():
            for trend in ("scale", "linear"):
                print(row(name, trend, covariates, noise))


if __name__ == "__main__":
    main()
