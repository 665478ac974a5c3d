"""Every outside file goes through sampling, fitting and export, or is refused with a reason."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xr_extremes  # noqa: F401 (registers the accessor)

pytestmark = [
    pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning"),
    pytest.mark.filterwarnings("ignore::FutureWarning"),
    pytest.mark.filterwarnings("ignore:.*(fill values|referenced in)"),
]
USABLE = {
    "grids/a1b*": {},
    "grids/canesm5*": {},
    "grids/eobs*": {},
    "grids/era5_cities*": {"var": "sfcWind"},
    "grids/era5_monthly*": {},
    "grids/hadgem*": {},
    "grids/racmo*": {},
    "grids/stations_lonlat*": {"freq": "MS"},
    "stations/delfzijl*": {},
    "stations/hoekvanholland*": {},
    "stations/knmi_daily*": {"var": "wind_gust"},
    "stations/merra2*": {},
    "stations/nl_annual*": {},
    "stations/nl_summer*": {"step": "1Y"},
    "stations/nl_water*": {},
}
NOT_ON_A_MAP = {"stations/merra2*": "no positions", "stations/nl_summer*": "crs="}
REFUSED = [
    "grids/era5_u10*",
    "grids/era5_packed*",
    "grids/wrf*",
    "grids/stations_lonlat*",
    "stations/nl_summer*",
]


@pytest.fixture(params=["plain", "coords", "chunks", "many", "many with coords"])
def open_files(request, shared):
    def open_(pattern):
        files, options = sorted((shared / "data").glob(pattern)), {}
        options |= {"decode_coords": "all"} if "coords" in request.param else {}
        if "many" in request.param:
            return xr.open_mfdataset(files, chunks=-1, **options)
        return xr.open_dataset(
            files[0], chunks={} if request.param == "chunks" else None, **options
        )

    return open_


@pytest.mark.parametrize("pattern", USABLE)
def test_a_right_result_in_the_right_place(open_files, pattern):
    with open_files(pattern) as ds:
        fit = ds.extremes.fit("gumbel", **USABLE[pattern]).compute()
        record = ds[fit.attrs["variable"]].load()
        lon = next((ds[name].values for name in ("lon", "longitude") if name in ds), None)
    (time,) = set(record.dims) - set(fit.mu.dims)
    cell = fit.n.where(fit.status == 0).argmax(...)
    values, series = fit.value.isel(cell).dropna("block"), record.isel(cell)
    assert values.isin(series).all()
    assert (
        values.max() >= series[len(series) // 8 : -len(series) // 8].max(time) or "eobs" in pattern
    )
    unit = values.std().item()
    np.testing.assert_allclose(
        fit.sigma.isel(cell) / unit, stats.gumbel_r.fit(values / unit)[1], 1e-6
    )
    levels = fit.extremes.return_level(20)
    if pattern in NOT_ON_A_MAP:
        with pytest.raises(ValueError, match=NOT_ON_A_MAP[pattern]):
            levels.extremes.to_geodataframe()
        return
    points = levels.extremes.to_geodataframe(to_crs=4326).geometry
    np.testing.assert_allclose(
        np.unique((points.x % 360).round(2)), np.unique((lon % 360).round(2)), atol=0.011
    )


@pytest.mark.parametrize("pattern", REFUSED)
def test_a_reason(open_files, pattern):
    with open_files(pattern) as ds, pytest.raises(ValueError, match="too short|holds no dates"):
        ds.extremes.return_level(20)
