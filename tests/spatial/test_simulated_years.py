"""Fields in the units of every kind of fit."""

from functools import cache

import dask
import numpy as np
import pytest
import rioxarray
import xarray as xr
from advice.records import DAILY_GAUGES, GAUGES, SECTORS, YEAR
from scipy import stats

import xr_extremes as xe
from xr_extremes.spatial import simulate

MODEL = xr.Dataset({"range": 40.0, "smooth": 1.0})
DRY = GAUGES.where(GAUGES.time.dt.year % 4 > 0, 0)
PLACES = GAUGES.isel(time=0, drop=True)


def gumbel(data=GAUGES, **options):
    return data.extremes.fit("gumbel", **options)


def published(shift=0.0):
    return xe.from_parameters("gumbel", mu=PLACES + shift, sigma=2, units="m s-1")


KINDS = {
    "gev": lambda: GAUGES.extremes.fit("gev", method="pwm"),
    "power": lambda: gumbel(power=2),
    "minima": lambda: gumbel(100 - GAUGES, minima=True),
    "peaks": lambda: DAILY_GAUGES.extremes.fit("exponential", rate=20),
    "monthly": lambda: gumbel(DAILY_GAUGES, freq="MS"),
    "regional": lambda: GAUGES.extremes.fit("gev", regional=True),
    "interpolated": lambda: gumbel().extremes.interpolate(resolution=30_000),
    "published": published,
    "mixed": lambda: xe.combine_fits({"gales": published(), "thunder": published(-1)}),
    "zeros": lambda: gumbel(DRY, zeros=True),
    "combined": lambda: gumbel(DAILY_GAUGES, **SECTORS).extremes.combine_sectors(),
    "one sector": lambda: gumbel(DAILY_GAUGES, **SECTORS).isel(sector=[1]),
    "extended": lambda: xe.extend_record(1.2 * DAILY_GAUGES[:, -1500:], DAILY_GAUGES, "gumbel"),
    "trend": lambda: gumbel(GAUGES + 0.1 * (YEAR - 1990), trend="linear"),
}


@cache
def fit_of(kind):
    return KINDS[kind]()


@pytest.mark.parametrize("kind", KINDS)
def test_each_value_is_the_return_level_of_its_frechet_value(kind):
    fit, options = fit_of(kind), {"at": [1970, 2020]} if kind == "trend" else {}
    years = simulate(MODEL, fit, 30, **options)
    frechet = simulate(MODEL, years, 30)
    site = {dim: int(index) for dim, index in frechet[0].argmax(...).items()}
    z = frechet.isel(site).values
    periods = z if kind == "peaks" else -1 / np.expm1(-1 / z)
    levels = fit.extremes.return_level(periods, **options)
    np.testing.assert_allclose(years.isel(site), levels.isel(site), rtol=1e-6)
    assert (years.name, years.attrs.get("units")) == (levels.name, levels.attrs.get("units"))
    assert set(levels.coords) - set(years.coords) == {"return_period"}
    chunked = fit.chunk(dict.fromkeys(site, 2)).assign_coords(fit.coords)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        lazy = simulate(MODEL, chunked, 30, **options)
    xr.testing.assert_allclose(lazy.compute(), years, rtol=1e-9)


def test_margins_match_scipy():
    years = simulate(MODEL, published(), 5000)
    assert stats.kstest(years[:, 3], stats.gumbel_r(float(PLACES[3]), 2).cdf).pvalue > 1e-3


def test_monthly_blocks_give_a_whole_year():
    fit = fit_of("monthly")
    years = simulate(MODEL, fit, 5000)[:, 0]
    law = stats.gumbel_r(float(fit.mu[0]), float(fit.sigma[0]))
    assert stats.kstest(years, lambda x: law.cdf(x) ** 12).pvalue > 1e-3


def test_dry_years_and_years_without_a_peak_come_as_often_as_they_should():
    assert (simulate(MODEL, fit_of("zeros"), 5000) == 0).mean() == pytest.approx(0.25, abs=0.02)
    fit = DAILY_GAUGES.extremes.fit("exponential", rate=1)
    with pytest.warns(xe.LevelWarning, match="no peak"):
        years = simulate(MODEL, fit, 5000)
    calm = (years <= fit.threshold).mean("realisation")
    np.testing.assert_allclose(calm, np.exp(-fit.rate), atol=0.03)


def test_a_sample_gives_unit_frechet_where_it_was_observed():
    record = GAUGES.where(GAUGES.station != 10)
    fields = simulate(MODEL, record.extremes.block_maxima(), 4)
    xr.testing.assert_identical(fields, simulate(MODEL, record, 4))
    assert (simulate(MODEL, gumbel(record), 4).isnull() == (record.station == 10)).all()


@pytest.mark.parametrize("stated", [False, True])
def test_a_geotiff_reads_back_and_a_map_is_drawn(tmp_path, stated):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    coords = {"y": 4.5e5 - 1e4 * np.arange(3), "x": 1.5e5 + 1e4 * np.arange(4)}
    mu = xr.DataArray(20.0 + np.arange(12).reshape(3, 4), coords)
    mu = mu if stated else mu.rio.write_crs(28992)
    fit = xe.from_parameters("gumbel", mu=mu, sigma=2, units="m s-1")
    years = simulate(MODEL, fit, 3, crs=28992 if stated else None)
    years.extremes.to_geotiff(tmp_path / "years.tif")
    with rioxarray.open_rasterio(tmp_path / "years.tif") as back:
        assert back.rio.crs.to_epsg() == 28992
        np.testing.assert_allclose(back.x, mu.x)
        np.testing.assert_allclose(back, years, rtol=1e-6)
    pyplot.close("all")
    years[0].extremes.plot.map()
    drawn = pyplot.gcf().axes[0].collections[0].get_array()
    np.testing.assert_allclose(np.sort(drawn, axis=None), np.sort(years[0], axis=None))
    pyplot.close("all")
