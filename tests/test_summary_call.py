"""The text of `call` gives the same fit when it is run."""

import numpy as np
import pytest
import xarray as xr

import xr_extremes as xe
from xr_extremes.summary.call import call

pytestmark = pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")

DATA = xe.synthetic.wind_stations(n=8, years=12).isel(time=slice(None, None, 6))
WIND, DIRECTION = DATA.wind_speed, DATA.wind_direction
YEARS = np.unique(WIND.time.dt.year)
GIVEN = {
    "record": WIND,
    "record_wet": WIND,
    "record_dry": WIND,
    "reference": 2 * WIND,
    "direction": DIRECTION,
    "sectors": [10, 100, 250, 370],
    "threshold": WIND.quantile(0.995, "time").drop_vars("quantile"),
    "covariate": xr.DataArray(np.sin(YEARS), {"year": YEARS}, name="index"),
    "regions": WIND.station % 2,
    "lender": WIND.extremes.fit("gev", method="pwm"),
    "target": WIND.isel(time=0, station=[0, 1]).assign_coords(lon=("station", [4.5, 5.5])),
}
fit = WIND.extremes.fit
FITS = {
    "maxima": lambda: fit(method="pwm", freq="YS-JUL", min_coverage=0.4, resolution=0.1),
    "season": lambda: fit("gumbel", months=[12, 1, 2], power=2),
    "minima": lambda: fit("gumbel", minima=True, zeros=0.1),
    "shape": lambda: fit(shape=-0.1, fallback="pwm"),
    "borrowed": lambda: fit(shape=GIVEN["lender"]),
    "peaks": lambda: fit("gpd", threshold=15.25, separation="36h", decluster="runs"),
    "thresholds": lambda: fit("exponential", threshold=GIVEN["threshold"], separation=None),
    "rule": lambda: fit("exponential", threshold="min_annual_max", power="weibull"),
    "ximis": lambda: fit("gumbel", method="ximis"),
    "annual": lambda: fit("exponential", quantile=0.99).extremes.annual_gev(),
    "tail": lambda: fit("gw", fraction=0.02, shape=0.5),
    "trend": lambda: fit("gumbel", trend={"mu": 2, "sigma": 1}),
    "covariate": lambda: fit("gumbel", trend="scale", covariate=GIVEN["covariate"]),
    "regional": lambda: fit(regional=150),
    "regions": lambda: fit(regional=GIVEN["regions"]),
    "interpolated": lambda: fit("gumbel").extremes.interpolate(GIVEN["target"]),
    "edges": lambda: fit("gumbel", direction=DIRECTION, sectors=GIVEN["sectors"]),
    "combined": lambda: (
        fit(shape=-0.1, direction=DIRECTION, sectors=4)
        .extremes.smooth_sectors()
        .extremes.combine_sectors(1.2, exact=False)
    ),
    "durations": lambda: fit("gumbel", durations=["6h", "24h"], statistic="mean"),
    "scaled": lambda: fit(durations=["6h", "12h", "48h"], statistic="mean", scaling="simple"),
    "mixed": lambda: xe.combine_fits(
        {"wet": fit("gumbel", months=[1, 2, 3]), "dry": fit("exponential", months=[6, 7])}
    ),
    "extended": lambda: xe.extend_record(WIND, GIVEN["reference"], "gumbel"),
    "given": lambda: xe.from_parameters("gpd", threshold=9, sigma=1 / 3, xi=0.1, rate=3, units="m"),
}


@pytest.mark.parametrize("kind", FITS)
def test_the_text_repeats_the_fit(kind):
    made = FITS[kind]()
    text = call(made)
    # It gets only what its comments ask for.
    names = {name: value for name, value in GIVEN.items() if f"# Set `{name}`" in text}
    exec(text, names)
    xr.testing.assert_identical(names["fit"], made)


def test_an_array_is_asked_for_and_names_stay_text():
    assert "threshold=threshold" in call(FITS["thresholds"]())
    text = call(WIND.rename("a\nimport os").extremes.fit("gumbel"))
    assert not [line for line in text.splitlines() if line.startswith("import os")]
