import pickle
from pathlib import Path

import numpy as np
import pytest
import shapely
import xarray as xr

import xr_extremes as xe

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize("name", ["maxima", "peaks", "combined", "trend", "tail"])
@pytest.mark.parametrize("lazy", [False, True])
def test_version_1_opens(name, lazy):
    saved = xr.load_dataset(FIXTURES / f"format_1_{name}.nc")
    saved = saved.chunk() if lazy else saved
    options = {"trend": {"at": 2000}, "maxima": {"dist": "gumbel"}}.get(name, {})
    levels = saved.extremes.return_level(100, ci=0.9, **options)
    np.testing.assert_allclose(levels.sel(bound="estimate"), saved.attrs["expected"], 1e-8)
    assert ((levels[1] < levels[0]) & (levels[0] < levels[2])).all()
    with pytest.raises(ValueError, match="version 3.*Upgrade"):
        saved.assign_attrs(format_version=3).extremes.return_level(100, **options)


@pytest.fixture(scope="module")
def wind():
    return xe.synthetic.wind_grid(ny=3, nx=4, years=20)


FITS = {
    "gev": lambda ds: ds.extremes.fit(method="pwm"),
    "gumbel": lambda ds: ds.extremes.fit("gumbel", power=2),
    "peaks": lambda ds: ds.extremes.fit("exponential", threshold=16),
    "tail": lambda ds: ds.extremes.fit("gw", shape=0.6, extremal_index=0.5),
    "combined": lambda ds: ds.extremes.fit(
        "gumbel", direction="wind_direction", sectors=4
    ).extremes.combine_sectors(),
}


@pytest.mark.parametrize("kind", FITS)
@pytest.mark.filterwarnings("ignore:invalid value encountered in cast", "ignore::FutureWarning")
def test_a_fit_survives_xarray(wind, kind):
    def levels(fit):
        return fit.extremes.return_level(50, ci=0.9)

    fit = FITS[kind](wind)
    expected = levels(fit)
    triangle = [shapely.Polygon([(2, 50), (8, 50), (2, 55)])]
    for change in (
        lambda x: x.isel(lat=1, lon=[2, 0]),
        lambda x: x.sel(lat=slice(52, 55)),
        lambda x: x.where(x.lon > 4),
        lambda x: x.rio.clip(triangle),
        lambda x: pickle.loads(pickle.dumps(x)),
    ):
        np.testing.assert_allclose(levels(change(fit)), change(expected), 1e-10)
    clipped = fit.rio.clip(triangle)
    assert ((clipped.status == 1) == clipped.sigma.isnull()).all()
    halves = [FITS[kind](wind.isel(lon=part)) for part in (slice(2), slice(2, 4))]
    np.testing.assert_allclose(
        levels(xr.concat(halves, "lon", data_vars="all", join="outer")), expected, 1e-10
    )


def test_unlike_fits_are_not_mixed(wind):
    fits = [wind.extremes.fit("gumbel", minima=minima) for minima in (False, True)]
    with pytest.raises(ValueError, match="different settings"):
        xr.concat(fits, "side", data_vars="all").extremes.return_level(50)
    with pytest.raises(ValueError, match="lost its attributes"):
        fits[0].drop_attrs().extremes.return_level(50)


@pytest.mark.parametrize("name", ["regional", "interpolated", "low_flows", "tail"])
@pytest.mark.parametrize("lazy", [False, True])
def test_version_2_opens(name, lazy):
    saved = xr.load_dataset(FIXTURES / f"format_2_{name}.nc")
    levels = (saved.chunk() if lazy else saved).extremes.return_level(100, ci=0.9)
    np.testing.assert_allclose(levels.sel(bound="estimate"), saved.attrs["expected"], 1e-8)
    assert ((levels[1] < levels[0]) & (levels[0] < levels[2])).all()


@pytest.mark.parametrize(
    "name",
    ["windows", "scaled", "scaled_regional", "scaled_interpolated", "covariates", "regional_trend"],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_version_2_with_durations_or_covariates_opens(name, lazy):
    saved = xr.load_dataset(FIXTURES / f"format_2_{name}.nc")
    fit = saved.chunk() if lazy else saved
    estimate, lower, upper = fit.extremes.return_level(100, ci=0.9, at=saved.attrs.get("at")).values
    np.testing.assert_allclose(estimate.ravel(), saved.attrs["expected"], 1e-8)
    assert ((lower < estimate) & (estimate < upper)).all()
