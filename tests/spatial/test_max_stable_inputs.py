"""What passes between fits, max-stable models and simulated years."""

import dask
import numpy as np
import pytest
import xarray as xr
from advice.records import DAILY_GAUGES, GAUGES, SECTORS

import xr_extremes as xe
from xr_extremes.spatial import fit_max_stable, simulate

MODEL = xr.Dataset({"range": 40.0, "smooth": 1.0})
KM = np.random.default_rng(0).uniform(0, 100, (2, 12))


def network(east=0.0, north=0.0, factor=1, **attrs):
    x, y = (KM + np.array([[east], [north]])) * factor
    return xr.Dataset(coords={"x": ("site", x, attrs), "y": ("site", y, attrs)})


def annual(n=60):
    fields = np.log(simulate(MODEL, network(units="km"), n))
    fields.attrs = {}
    return fields.rename(realisation="year").assign_coords(year=1900 + np.arange(n))


def estimates(model):
    return [float(model["range"]), float(model["smooth"])]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_trend_of_a_fit_does_not_pass_for_dependence(sign):
    steady = annual().where(lambda da: (da.year + da.site) % 17 > 0)
    rising = sign * (steady + 0.1 * (steady.year - 1900))
    fit = rising.extremes.fit("gumbel", trend="linear", minima=sign < 0)
    by_hand = rising - (fit.mu_1 * rising.year)
    found = estimates(fit_max_stable(fit))
    assert found == pytest.approx(estimates(fit_max_stable(by_hand, minima=sign < 0)), rel=1e-3)
    assert found == pytest.approx(estimates(fit_max_stable(steady)), rel=0.15)
    assert fit_max_stable(rising, minima=sign < 0)["range"] > 3 * found[0]
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        lazy = fit_max_stable(fit.chunk(site=5).assign_coords(fit.coords))
    assert estimates(lazy.compute()) == pytest.approx(found)


def test_simulated_years_are_fitted_back():
    fields = simulate(MODEL, network(units="km"), 60)
    right = estimates(fit_max_stable(annual()))
    assert estimates(fit_max_stable(fields)) == pytest.approx(right)
    unmarked = fields.drop_attrs(deep=False)
    assert estimates(fit_max_stable(unmarked, dim="realisation")) == pytest.approx(right)
    lows = simulate(MODEL, (50 - annual()).extremes.fit("gumbel", minima=True), 60)
    assert estimates(fit_max_stable(lows)) == pytest.approx(right)


def test_more_simulated_years_than_nanosecond_dates_hold_are_fitted_back():
    fields = simulate(MODEL, network(units="km").isel(site=slice(4)), 2000)
    assert estimates(fit_max_stable(fields)) == pytest.approx([40, 1], rel=0.15)


def test_the_members_of_an_ensemble_are_not_taken_for_years():
    assert fit_max_stable(annual().expand_dims(realisation=2))["range"].dims == ("realisation",)


@pytest.mark.parametrize("options", [{}, {"power": 2}, {"minima": True}])
def test_quantiles_of_years_from_peaks_count_the_years_without_one(options):
    sign = -1 if "minima" in options else 1
    fit = (sign * DAILY_GAUGES[:2]).extremes.fit("exponential", rate=1, **options)
    with pytest.warns(xe.LevelWarning, match="no peak"):
        years = sign * simulate(MODEL, fit, 20_000)
    np.testing.assert_allclose(years.min("realisation"), sign * fit.threshold, rtol=1e-6)
    assert (years.min("realisation") <= sign * fit.threshold).all()
    level = sign * fit.extremes.return_level(2)
    np.testing.assert_allclose(years.quantile(np.exp(-1 / 2), "realisation"), level, rtol=0.005)


def test_a_year_without_a_peak_in_combined_sectors_is_no_gap():
    record = DAILY_GAUGES.where(DAILY_GAUGES.station != DAILY_GAUGES.station[0])
    fit = record.extremes.fit("exponential", rate=1, **SECTORS)
    with pytest.warns(xe.LevelWarning, match="no peak"):
        years = simulate(MODEL, fit.extremes.combine_sectors(), 300)
    assert years[:, 0].isnull().all()
    assert years[:, 1:].notnull().all()
    np.testing.assert_allclose(years[:, 1:].min("realisation"), fit.threshold.max("sector")[1:])


@pytest.mark.parametrize(
    ("crs", "east", "north"), [(28992, 100, 400), (2056, 2600, 1150), (32631, 500, 5700)]
)
def test_km_without_units_are_noticed_and_metres_are_not(crs, east, north):
    with pytest.warns(xe.SpatialWarning, match="If they are in km"):
        simulate(MODEL, network(east, north), 2, crs=crs)
    in_km = simulate(MODEL, network(east, north, units="km"), 2, crs=crs)
    np.testing.assert_allclose(in_km, simulate(MODEL, network(east, north, 1000), 2, crs=crs))


@pytest.mark.parametrize("crs", [3857, "+proj=aeqd +lat_0=52 +lon_0=5"])
def test_a_small_site_at_the_origin_of_its_projection_is_quiet(crs):
    assert simulate(MODEL, network(factor=20), 2, crs=crs).notnull().all()


def test_the_estimate_is_found_by_its_label():
    bounded = MODEL.assign(range=xr.DataArray([9.0, 40.0], {"bound": ["lower", "estimate"]}))
    assert simulate(bounded, GAUGES, 1).model_range == 40
    with pytest.raises(ValueError, match="must be one number"):
        simulate(bounded.assign_coords(bound=["lower", "upper"]), GAUGES, 1)
