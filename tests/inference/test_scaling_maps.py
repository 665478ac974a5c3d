"""Fits with durations that borrow from other sites, or are interpolated between them."""

import numpy as np
import pytest
import xarray as xr

import xr_extremes as xe
from studies.scaling import HOURS, intensity, network, places, scores, spans, true_at

RNG = np.random.default_rng(0)
SITES, OTHERS = places(RNG, 30), places(RNG, 12)
TABLE = network(RNG, 40, SITES, storm_km=15)
INSIDE = OTHERS.assign_coords(height=OTHERS.height.clip(SITES.height.min(), SITES.height.max()))
BETWEEN = ["90min", "36h"]
MAKERS = {
    "alone": lambda table: table.extremes.fit(scaling="simple", shape=0.1),
    "regional": lambda table: table.extremes.fit(scaling="curved", regional=True),
    "interpolated": lambda table: table.extremes.fit(scaling="curved").extremes.interpolate(
        INSIDE, "height"
    ),
}


def levels(fit, durations=BETWEEN):
    return fit.extremes.return_level(100, ci=0.95, durations=durations)


def test_sharing_and_interpolating_beat_the_gauge_alone():
    alone = TABLE.extremes.fit(scaling="curved")
    own_error = scores(alone, true_at(SITES))[2].mean()
    for name, where in (("regional", SITES), ("interpolated", INSIDE)):
        fit, truth = MAKERS[name](TABLE), true_at(where)
        below, above, square = scores(fit, truth)
        assert square.mean() < 0.7 * own_error
        assert (below + above).mean() < 0.08
        assert np.std(fit.eta - truth["eta"]) < np.std(alone.eta - true_at(SITES)["eta"])


def test_a_region_has_one_law_and_one_shape():
    east = SITES.x > 100
    fit = TABLE.extremes.fit(scaling="curved", regional=east)
    for name in ("eta", "theta", "xi", "mut"):
        assert np.unique(fit[name].round(8)).size == 2


def test_a_daily_gauge_gets_short_durations_from_its_neighbours():
    table = TABLE.copy()
    table[:, HOURS != 24, 0] = np.nan
    with pytest.warns(xe.ExtremesWarning, match="other sites"):
        fit = table.extremes.fit(scaling="curved", regional=True)
    own = fit.extremes.return_level(2, ci=0.95).isel(site=0)
    true = intensity(0.5, HOURS[:, None], **true_at(SITES))[:, 0]
    np.testing.assert_allclose(own.sel(bound="estimate"), true, 0.2)
    width = own.sel(bound="upper") / own.sel(bound="lower")
    assert width.sel(duration="1h") > width.sel(duration="24h")
    with_it, without = (
        levels(part.extremes.interpolate(INSIDE)) for part in (fit, fit.isel(site=slice(1, None)))
    )
    assert 0 < abs(with_it / without - 1).max() < 0.15


def test_masked_sites_are_left_out_quietly():
    masked = TABLE.where(TABLE.site > 1)
    found = levels(MAKERS["regional"](masked))
    assert found.isel(site=[0, 1]).isnull().all()
    xr.testing.assert_allclose(found[..., 2:], levels(MAKERS["regional"](TABLE[..., 2:])))


@pytest.mark.parametrize("name", MAKERS)
def test_dask_members_and_files(name, no_compute, tmp_path):
    fit = MAKERS[name](TABLE)
    members = xr.concat([TABLE, 2 * TABLE], "member").assign_attrs(TABLE.attrs)
    chunked = members.chunk({"site": 20, "member": 1}).assign_coords(SITES.coords)
    with no_compute(), xe.warning.quietly():
        lazy = levels(MAKERS[name](chunked))
    with xe.warning.quietly():  # these members are no independent draws
        found = lazy.compute(scheduler="synchronous")
    np.testing.assert_allclose(found.isel(member=1), 2 * levels(fit), 1e-4)
    fit.to_netcdf(tmp_path / "fit.nc")
    fit.to_zarr(tmp_path / "fit.zarr", consolidated=False, zarr_format=2)
    reopened = [
        xr.load_dataset(tmp_path / "fit.nc"),
        xr.load_dataset(tmp_path / "fit.nc", decode_timedelta=False),
        xr.open_zarr(tmp_path / "fit.zarr", consolidated=False),
    ]
    for again in reopened:
        np.testing.assert_allclose(levels(again), levels(fit))


@pytest.mark.parametrize("scaling", [None, "simple", "curved"])
def test_dutch_rain(shared, scaling):
    rain = xr.load_dataset(next(shared.rglob("knmi_daily.nc"))).precipitation
    # Three stations have a year of zeros, in which their gauge did not report.
    rain = rain.where(rain.groupby("time.year").max().sel(year=rain.time.dt.year, drop=True) > 0)
    with xe.warning.quietly():  # which leaves gaps
        sample = rain.extremes.block_maxima(durations=["1D", "2D", "3D", "5D", "10D"])
    fine = {"durations": spans(np.arange(24, 241, 12))} if scaling else {}
    usual = sample.value.median("block").mean("station").values
    if scaling:  # these medians bend the way that no theta follows, so a power law is the nearest
        logs = np.log([1, 2, 3, 5, 10])
        usual = np.exp(np.polyval(np.polyfit(logs, np.log(usual), 1), logs))
    with xe.warning.quietly(except_for=() if scaling is None else (xe.ExtremesWarning,)):
        ways = (True, 50, xr.zeros_like(rain.station, int))
        fits = [sample.extremes.fit(scaling=scaling, regional=way) for way in ways]
        fits.append(fits[0].extremes.interpolate(resolution=40_000))
        for fit in fits:
            median = fit.extremes.return_level(2)
            np.testing.assert_allclose(median.mean(set(median.dims) - {"duration"}), usual, 0.05)
            found = fit.extremes.return_level(1000, ci=0.95, **fine)
            estimate, lower, upper = found.transpose("bound", ..., "duration").values
            known = np.isfinite(estimate)
            assert ((lower < estimate) & (estimate < upper))[known].all()
            assert not (scaling and (np.diff(estimate) < 0).any())
