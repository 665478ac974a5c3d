import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from builders import daily_noise, series
from scipy import stats

import xr_extremes as xe


@pytest.fixture(scope="module")
def wind():
    return xe.synthetic.wind_grid(ny=2, nx=2, years=25)


def sector_of(direction, sectors=12, units="degree", dtype=float):
    bearing = series(np.full(366, direction, dtype), "D").assign_attrs(units=units)
    sample = series(np.ones(366), "D").extremes.block_maxima(direction=bearing, sectors=sectors)
    return sample.value.dropna("sector").sector.values.tolist(), sample.coverage.item()


def test_case_k_directions_wrap():
    assert [sector_of(d)[0] for d in (350, 0, 360, -10, 10, 345, 15)] == [[0]] * 6 + [[30]]
    assert sector_of(990) == sector_of(np.nan) == ([], 0)
    for edge in range(15, 360, 30):
        assert sector_of(np.radians(edge), units="rad", dtype="f4")[0] == [(edge + 15) % 360]


def test_edges():
    assert [sector_of(d, [0, 60, 360])[0] for d in (0, 59.9, 60, 360)] == [[30], [30], [210], [30]]
    assert sector_of(5, [330, 30, 90]) == ([0], 1)
    assert sector_of(200, [330, 30, 90]) == ([], 1)
    with pytest.raises(ValueError, match="clockwise"):
        sector_of(0, [90, 60, 30])


@pytest.mark.parametrize("dist", ["gumbel", "exponential"])
def test_case_k_an_unvisited_sector_is_nan(dist):
    record = daily_noise()
    bearing = record.copy(data=np.random.default_rng(1).uniform(180, 270, record.shape))
    fit = record.extremes.fit(dist, direction=bearing)
    visited = fit.sector.isin([180, 210, 240, 270])
    assert (fit.extremes.return_level(50).notnull() == visited).all()
    assert ((fit.n > 0) == visited).all()
    assert fit.extremes.combine_sectors().extremes.return_level(50).notnull().all()


@pytest.mark.parametrize("layout", ["time first", "time last", "lazy", "lazy direction"])
def test_sector_maxima_equal_xarray(wind, layout):
    speed, bearing = wind.wind_speed[:30_000], wind.wind_direction[:30_000]
    given = {
        "time last": speed.copy(data=np.asfortranarray(speed)),
        "lazy": speed.chunk(time=7000, lon=1),
    }.get(layout, speed)
    direction = bearing.chunk(time=999) if layout == "lazy direction" else bearing
    sample = given.extremes.block_maxima(min_coverage=0, direction=direction)
    for centre in (0, 240):
        inside = (bearing.astype(float) - centre + 15) % 360 < 30
        expected = speed.where(inside).resample(time="YS").max().transpose(..., "time")
        np.testing.assert_array_equal(sample.value.sel(sector=centre), expected)


def test_a_year_without_the_sector_lowers_its_rate():
    record = daily_noise()
    bearing = xr.where(record.time.dt.year % 3 == 0, 0, record.time.dt.day % 2 * 180)
    fit = record.extremes.fit("gumbel", direction=bearing, sectors=2)
    np.testing.assert_allclose(fit.rate[:, 0], [1, 2 / 3])


def test_thresholds_per_sector(wind):
    threshold = xr.DataArray([12, 10, 14, 17], {"sector": [0, 90, 180, 270]})
    sample = wind.extremes.peaks(threshold[::-1], direction="wind_direction", sectors=4)
    assert (sample.threshold == threshold).all()
    assert (abs(sample.value.min("event") - threshold) < 1).all()


def test_knmi_compound_levels(shared):
    table = pd.read_csv(shared / "reference/knmi2015_sectors.csv").set_index(["site", "sector"])
    printed = table.xs("compound", level="sector").to_xarray()
    sectors = table.drop(["compound", "omni"], level="sector").reset_index().astype({"sector": int})
    sectors = sectors.set_index(["site", "sector"]).to_xarray()
    fit = xe.from_parameters(
        "gumbel", mu=sectors.mu, sigma=sectors.sigma
    ).extremes.combine_sectors()
    difference = fit.extremes.return_level(10_000) - printed.level_10000
    assert difference.size == 7
    assert ((difference > -0.3) & (difference < 0.1)).all()


def test_combined_levels_solve_the_product(wind):
    fit = wind.extremes.fit("gev", method="pwm", direction="wind_direction")
    with pytest.warns(xe.TailWarning, match="one shape="):
        combined = fit.extremes.combine_sectors()
    with pytest.warns(xe.TailWarning, match="one shape="):
        line_fit = fit.extremes.combine_sectors(exact=False)
    levels = combined.extremes.return_level([2, 10, 10_000])
    chance = xr.apply_ufunc(stats.genextreme.cdf, levels, -fit.xi, fit.mu, fit.sigma).prod("sector")
    np.testing.assert_allclose((1 - chance) * levels.return_period, 1, 1e-8)
    np.testing.assert_allclose(combined.extremes.return_period(levels) / levels.return_period, 1)
    line = xe.from_parameters("gumbel", mu=combined.mu, sigma=combined.sigma)
    on_line = line_fit.extremes.return_level([2, 10, 10_000])
    xr.testing.assert_allclose(on_line, line.extremes.return_level([2, 10, 10_000]))
    xr.testing.assert_allclose(on_line[1:], levels[1:])


def test_rates_of_peaks_add_and_the_factor_divides_them(wind):
    fit = wind.extremes.fit("exponential", direction="wind_direction")
    level = fit.extremes.combine_sectors(1.2).extremes.return_level(100)
    total = (fit.rate * np.exp((fit.threshold - level) / fit.sigma)).sum("sector")
    np.testing.assert_allclose(total, 1.2 / 100, 1e-9)
    highest = fit.extremes.return_level(100).max("sector")
    xr.testing.assert_allclose(fit.extremes.combine_sectors(50).extremes.return_level(100), highest)


@pytest.mark.parametrize("dist", ["gumbel", "gpd"])
def test_smoothing(wind, dist, no_compute):
    fit = wind.extremes.fit(dist, method="pwm", direction="wind_direction")
    raw = fit.extremes.return_level([10, 10_000])
    expected = raw / 2 + raw.roll(sector=1) / 4 + raw.roll(sector=-1) / 4
    with no_compute():
        smooth = fit.isel(sector=[3, 1, 2, 0, *range(4, 12)]).chunk(lat=1).extremes.smooth_sectors()
        combined = smooth.extremes.combine_sectors("estimate").extremes.return_level(50)
    xr.testing.assert_allclose(
        smooth.extremes.return_level([10, 10_000]).sortby("sector"), expected
    )
    assert combined.notnull().all()
    with pytest.raises(ValueError, match="all round"):
        fit.isel(sector=slice(1, None)).extremes.smooth_sectors()


def test_an_unfitted_sector_is_not_left_out_silently(wind):
    speed = wind.wind_speed.where(abs(wind.wind_direction - 270) > 16, 30)
    with pytest.warns(xe.ExtremesWarning, match="all values equal"):
        fit = speed.extremes.fit("gumbel", direction=wind.wind_direction)
    with pytest.warns(xe.ExtremesWarning, match="sector that has values but no fit"):
        assert fit.extremes.combine_sectors().extremes.return_level(50).isnull().all()


@pytest.mark.parametrize("sampler", ["block_maxima", "peaks"])
def test_the_factor_counts_planted_storms(sampler):
    record, bearing = series(np.zeros(1461), "D"), series(np.arange(1461) % 4 * 90, "D")
    for year, (days, others) in enumerate([([0, 1], [102, 203]), ([0, 1, 2], [103])] * 2):
        record[368 * year + np.array(days + others)] = 9 - np.arange(4)
    options = {"threshold": 1} if sampler == "peaks" else {}
    sample = getattr(record.extremes, sampler)(direction=bearing, sectors=4, **options)
    assert sample.extremes.sector_factor(period=None) == 2.5


def test_sectors_export_as_bands_and_fields(wind, tmp_path):
    levels = wind.extremes.return_level(50, dist="gumbel", direction="wind_direction", sectors=4)
    levels.extremes.to_geotiff(tmp_path / "sectors.tif")
    expected = levels.wind_speed.sel(sector=270)
    with rasterio.open(tmp_path / "sectors.tif") as raster:
        band = raster.descriptions.index("wind_speed_rp50_s270") + 1
        np.testing.assert_array_equal(raster.read(band), expected[::-1])
    table = levels.extremes.to_geodataframe()
    np.testing.assert_array_equal(table.wind_speed_rp50_s270, expected.values.ravel())
