"""Storm peaks and sectors, against the usual ways to get them."""

import numpy as np

from benchmarks.harness import best_time, case, speedup
from benchmarks.records import SIZE, hourly_wind
from xr_extremes.optional import require


@case
def gpd_threshold():
    """Peaks over a given threshold and a GPD fit, against pyextremes."""
    pyextremes = require("pyextremes", "benchmark")
    speed = hourly_wind().wind_speed
    threshold = speed[::50].quantile(0.995, "time").drop_vars("quantile")
    first = {"lat": 0, "lon": 0}
    one = speed.isel(first).to_series().astype(float)

    def peer_fit():
        model = pyextremes.EVA(one)
        model.get_extremes("POT", threshold=threshold.isel(first).item(), r="96h")
        model.fit_model(distribution="genpareto")
        return model.distribution.mle_parameters

    peer, expected = best_time(peer_fit)
    for rule in ("runs", "window"):
        ours, fit = best_time(
            lambda rule=rule: speed.extremes.fit("gpd", threshold=threshold, decluster=rule)
        )
        if rule == "runs":  # the peer's rule
            found = [fit.xi.isel(first), fit.sigma.isel(first)]
            np.testing.assert_allclose(found, [expected["c"], expected["scale"]], atol=1e-3)
        work = f"GPD over a threshold, {rule} rule, {SIZE}, per cell"
        yield speedup(work, ours / threshold.size, "pyextremes", peer, at_least=400)


@case
def sector_maxima():
    """Annual maxima in 12 sectors, against xarray's where and resample."""
    ds = hourly_wind()
    ours, sample = best_time(lambda: ds.extremes.block_maxima(direction="wind_direction"))
    part = ds.isel(lat=slice(4)).copy(deep=True)

    def peer_maxima():
        sector = (part.wind_direction + 15) % 360 // 30
        return [part.wind_speed.where(sector == s).resample(time="YS").max() for s in range(12)]

    peer, expected = best_time(peer_maxima, repeats=1)
    found = sample.value.isel(lat=slice(4)).transpose("sector", "block", ...)
    # In single precision the peer puts a rare direction on the wrong side of an edge.
    if not np.isclose(found, expected, equal_nan=True).mean() > 0.9999:
        raise AssertionError("The sector maxima differ from xarray's.")
    work = f"12-sector maxima, {SIZE}"
    yield speedup(work, ours, "xarray, 8 times its time on 128 cells", 8 * peer, at_least=40)
