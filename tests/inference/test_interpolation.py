"""`interpolate` as a user meets it: targets, kinds of fit, and the advice in its messages."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import CRS, Transformer

import xr_extremes as xe
from xr_extremes.models.table import MODELS

COUNT = 24


def true_location(lon, altitude):
    return 20 + (lon - 5) + altitude / 100


@pytest.fixture(scope="module")
def record():
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(4, 7, COUNT), rng.uniform(51, 53, COUNT)
    altitude = rng.uniform(0, 900, COUNT)
    values = true_location(lon, altitude) + 2 * rng.gumbel(size=(40, COUNT))
    coords = {"year": 1980 + np.arange(40), "lon": ("station", lon), "lat": ("station", lat)}
    coords["altitude"] = ("station", altitude, {"units": "m"})
    return xr.DataArray(values, coords, ("year", "station"), name="gust", attrs={"units": "m s-1"})


@pytest.fixture(scope="module")
def fit(record):
    return record.extremes.fit()


@pytest.fixture(scope="module")
def hourly():
    return xe.synthetic.wind_stations(n=10, years=20)


def points(lon=(5.0, 6.0), lat=(52.0, 52.3), altitude=(200.0, 700.0)):
    columns = {"lon": lon, "lat": lat, "altitude": altitude}
    return xr.Dataset(coords={name: ("site", list(one)) for name, one in columns.items()})


def levels_of(fit, ci=0.95):
    return fit.extremes.return_level(50, ci=ci)


def projected(data, crs):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(data.lon, data.lat)
    dims = data.lon.dims
    return data.drop_vars(["lon", "lat"]).assign_coords(x=(dims, x), y=(dims, y))


def test_a_map_in_three_calls_which_the_error_of_to_geotiff_points_to(fit, tmp_path):
    with pytest.raises(ValueError, match=r"interpolate\(resolution=5000\)"):
        levels_of(fit, None).extremes.to_geotiff(tmp_path / "map.tif")
    before = fit.copy(deep=True)
    levels_of(fit.extremes.interpolate(resolution=5000), None).extremes.to_geotiff(
        tmp_path / "map.tif"
    )
    xr.testing.assert_identical(fit, before)
    with rasterio.open(tmp_path / "map.tif") as file:
        assert (file.res, file.units) == ((5000, 5000), ("m s-1",))
        x, y = Transformer.from_crs(4326, file.crs, always_xy=True).transform(fit.lon, fit.lat)
        on_map = np.ravel(list(file.sample(zip(x, y, strict=True))))
    np.testing.assert_allclose(on_map, levels_of(fit.extremes.interpolate(fit), None), rtol=0.02)


def test_a_covariate_gives_the_truth_and_the_scores_show_that_it_helps(fit):
    found = fit.extremes.interpolate(points(), "altitude")
    np.testing.assert_allclose(found.mu, true_location(found.lon, found.altitude), atol=0.4)
    plain, better = (fit.extremes.interpolation_scores(names) for names in (None, ["altitude"]))
    assert better.loss.mean() < 0.8 * plain.loss.mean()
    np.testing.assert_allclose(better.exceeded.sum(), better.expected.sum(), rtol=0.25)


def test_scores_are_those_of_leaving_out_by_hand(record, fit):
    folds = xr.DataArray(np.arange(COUNT) % 3, dims="station")
    scores = fit.extremes.interpolation_scores(folds=folds, period=20).isel(station=folds == 1)
    out, periods = record[:, folds == 1], [2, 5, 10, 20, 50]
    others = fit.isel(station=folds != 1).extremes.interpolate(out)
    levels = others.extremes.return_level(periods)
    loss = (out - levels) * ((out > levels) - 1 / levels.return_period)
    np.testing.assert_allclose(scores.loss, loss.mean(["year", "return_period"]))
    np.testing.assert_allclose(scores.level, levels[3])
    np.testing.assert_allclose(scores.difference, levels[3] - out.extremes.return_level(20))
    np.testing.assert_allclose(scores.exceeded, (out > levels[3]).sum("year"))
    np.testing.assert_allclose(scores.expected, 2)


def test_default_folds_do_not_depend_on_the_order_of_stations(fit):
    turned = fit.isel(station=slice(None, None, -1)).extremes.interpolation_scores(folds=3)
    np.testing.assert_allclose(turned.loss[::-1], fit.extremes.interpolation_scores(folds=3).loss)


def test_every_form_of_target_gives_the_same_at_the_same_place(fit):
    lon, lat = np.meshgrid([5.0, 5.5, 6.0], [52.3, 52.0])
    flat = points(lon.ravel(), lat.ravel(), 0 * lon.ravel())
    table = gpd.GeoDataFrame(geometry=gpd.points_from_xy(flat.lon, flat.lat), crs=4326)
    targets = [
        xr.Dataset(coords={"lat": lat[:, 0], "lon": lon[0]}),
        xr.DataArray(
            np.zeros((4, 2, 3)), {"time": range(4), "lat": lat[:, 0], "lon": lon[0] + 360}
        ),
        xr.Dataset(coords={"lat": (("j", "i"), lat), "lon": (("j", "i"), lon)}),
        projected(flat, 3035).rio.write_crs(3035),
        table,
        table.to_crs(3857),
    ]
    expected = levels_of(fit.extremes.interpolate(flat))
    for target in targets:
        found = levels_of(fit.extremes.interpolate(target))
        np.testing.assert_allclose(found.values.reshape(3, -1), expected, rtol=1e-6)
        assert len(found.extremes.to_geodataframe()) == 6
    one = levels_of(fit.extremes.interpolate(flat.isel(site=2)))
    np.testing.assert_allclose(one, expected[:, 2])


def test_a_rotated_grid(fit):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    pole["grid_mapping_name"] = "rotated_latitude_longitude"
    grid = xr.Dataset(coords={"rlat": [1.8, 2.0], "rlon": [-7.8, -7.5], "pole": ((), 0, pole)})
    to_degrees = Transformer.from_crs(CRS.from_cf(pole), 4326, always_xy=True)
    lon, lat = to_degrees.transform([-7.8, -7.5], [2.0, 2.0])
    found = fit.extremes.interpolate(grid)
    np.testing.assert_allclose(found.mu[1], fit.extremes.interpolate(points(lon, lat)).mu)
    assert found.mu.grid_mapping == "pole"


def test_a_terrain_model_with_holes_and_in_other_units(fit):
    height = [[[0.2, np.nan], [-9999, 0.7]]]
    coords = {"band": [1], "lat": [52.0, 52.3], "lon": [5.0, 6.0]}
    terrain = xr.DataArray(height, coords, name="altitude", attrs={"units": "km"})
    found = fit.extremes.interpolate(terrain.assign_attrs(_FillValue=-9999), "altitude")
    assert found.status.values.tolist() == [[0, 1], [1, 0]]
    expected = fit.extremes.interpolate(points(), "altitude").mu
    np.testing.assert_allclose(np.diag(found.mu), expected)
    table = gpd.GeoDataFrame(
        {"altitude": [200, 700, 300]},
        index=["a", "b", "c"],
        geometry=[*gpd.points_from_xy([5, 6], [52, 52.3]), None],
        crs=4326,
    )
    found = fit.extremes.interpolate(table, "altitude")
    np.testing.assert_allclose(found.mu.sel(point=["a", "b", "c"]), [*expected, np.nan])


@pytest.mark.parametrize("crs", [28992, 2263])
def test_the_grid_is_in_the_projection_of_the_stations_and_its_size_in_metres(fit, crs):
    moved = fit if crs == 28992 else fit.assign_coords(lon=fit.lon - 79, lat=fit.lat - 11)
    grid = projected(moved, crs).rio.write_crs(crs).extremes.interpolate(resolution=10_000)
    assert grid.rio.crs.to_epsg() == crs
    metres = CRS(crs).axis_info[0].unit_conversion_factor
    np.testing.assert_allclose(grid.x.diff("x") * metres, 10_000)
    assert grid.mu.notnull().mean() > 0.9


def test_the_date_line_is_no_edge(fit):
    across = fit.assign_coords(lon=(fit.lon + 174 + 180) % 360 - 180)
    here, there = (one.extremes.interpolate(resolution=20_000) for one in (fit, across))
    np.testing.assert_allclose(there.mu, here.mu, rtol=1e-6)


def test_extrapolation_is_marked_with_one_warning_and_wider_intervals(fit):
    target = points([5.5, 11, 5.5, 11], [52] * 4, [400, 400, 3000, 3000])
    with pytest.warns(xe.SpatialWarning, match="(?s)2 of 4 .*far from.*outside the range") as seen:
        found = fit.extremes.interpolate(target, "altitude")
    assert len(seen) == 1
    assert found.extrapolated.values.tolist() == [0, 1, 2, 3]
    width = levels_of(found).diff("bound")[1]
    assert (width[1:] > width[0]).all()
    nearest = np.hypot((fit.lon - 5.5) * 68.6, (fit.lat - 52) * 111.3).min()
    np.testing.assert_allclose(found.gauge_distance[0], nearest, rtol=0.01)
    masked = levels_of(found.where(found.extrapolated == 0))
    assert masked.notnull().all("bound").values.tolist() == [True, False, False, False]


def test_its_own_grid_is_blank_far_from_the_gauges(fit):
    islands = fit.assign_coords(lon=fit.lon + 12 * (np.arange(COUNT) % 2))
    grid = islands.extremes.interpolate(resolution=20_000)
    assert 0.1 < grid.mu.isnull().mean() < 0.9
    assert (grid.mu.isnull() == (grid.extrapolated == 1)).all()


def test_the_result_is_an_ordinary_fit(fit, tmp_path):
    grid = fit.extremes.interpolate(resolution=20_000)
    grid.to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc") as again:
        np.testing.assert_allclose(levels_of(again), levels_of(grid))
        again.extremes.to_geotiff(tmp_path / "fit.tif")
    one = grid.isel(x=4, y=5)
    np.testing.assert_allclose(levels_of(one), levels_of(grid).isel(x=4, y=5))
    np.testing.assert_allclose(one.extremes.return_period(levels_of(one, None).item()), 50)
    assert one.extremes.plot.return_level().collections
    levels_of(grid, None).extremes.plot.map()
    with pytest.raises(ValueError, match="interpolated fit has none"):
        one.extremes.plot.diagnostics()


def test_dask_in_dask_out(record, no_compute):
    members = xr.concat([record, 2 * record], "member")
    lazy, terrain = members.chunk(station=7, member=1).extremes.fit(power=2), points().chunk(site=1)
    terrain = terrain.assign_coords(lon=points().lon, lat=points().lat)
    lazy = lazy.assign_coords(lon=record.lon, lat=record.lat)
    with no_compute():
        levels = levels_of(lazy.extremes.interpolate(terrain, "altitude"))
        scores = lazy.extremes.interpolation_scores(folds=2)
    eager = record.extremes.fit(power=2)
    expected = levels_of(eager.extremes.interpolate(points(), "altitude"))
    np.testing.assert_allclose(levels[:, 0], expected)
    np.testing.assert_allclose(levels[:, 1], 2 * expected, rtol=1e-6)
    np.testing.assert_allclose(scores.loss[0], eager.extremes.interpolation_scores(folds=2).loss)


def options_of(model):
    by_sample = {"top": {"fraction": 0.01}, "peaks": {"method": next(iter(model.estimators))}}
    return {"dist": model.name} | by_sample.get(model.sampling, {})


@pytest.mark.filterwarnings("ignore::xr_extremes.ClusterWarning", "ignore::xr_extremes.TailWarning")
@pytest.mark.parametrize(
    "options",
    [
        *map(options_of, MODELS),
        {"dist": "gumbel", "power": "weibull"},
        {"dist": "exponential", "power": 2},
        {"dist": "gev", "shape": -0.1},
        {"dist": "gpd", "threshold": 16},
    ],
    ids=str,
)
def test_any_model_comes_back_near_the_stations_own_levels(hourly, options):
    fit = hourly.wind_speed.extremes.fit(**options)
    levels = fit.extremes.interpolate(fit).extremes.return_level(10, ci=0.95)
    ratio = levels[0] / fit.extremes.return_level(10)
    assert abs(ratio.mean() - 1) < 0.02
    assert ratio.std() < 0.06
    assert ((levels[1] < levels[0]) & (levels[0] < levels[2])).all()
    scores = fit.extremes.interpolation_scores(folds=3)
    highest = hourly.wind_speed.groupby("time.year").max()
    np.testing.assert_array_equal(scores.exceeded, (highest > scores.level).sum("year"))


@pytest.mark.parametrize("dist", ["gev", "gpd"])
def test_minima_mirror_maxima(hourly, dist):
    high = hourly.wind_speed.extremes.fit(dist, method="pwm")
    low = (-hourly.wind_speed).extremes.fit(dist, method="pwm", minima=True)
    mirrored = -levels_of(low.extremes.interpolate(points()))[[0, 2, 1]]
    np.testing.assert_allclose(mirrored, levels_of(high.extremes.interpolate(points())))
    losses = (one.extremes.interpolation_scores(folds=3).loss for one in (low, high))
    np.testing.assert_allclose(*losses)


def test_a_borrowed_shape_keeps_its_error(record):
    lender = record[:, 0].drop_vars(["lon", "lat", "altitude"]).extremes.fit()
    borrowed, fixed = (
        record.extremes.fit(shape=shape).extremes.interpolate(points())
        for shape in (lender, lender.xi.item())
    )
    np.testing.assert_allclose(borrowed.xi, lender.xi.item())
    np.testing.assert_allclose(fixed.shape_error, 0)
    np.testing.assert_allclose(borrowed.shape_error, lender.extremes.standard_errors().xi.item())


@pytest.mark.parametrize("dist", ["gumbel", "exponential"])
@pytest.mark.filterwarnings("ignore::xr_extremes.TailWarning")
def test_sectors_are_interpolated_first_and_then_smoothed_and_combined(hourly, dist):
    fit = hourly.extremes.fit(dist, direction="wind_direction", sectors=4)
    for later in (fit.extremes.smooth_sectors(), fit.extremes.combine_sectors()):
        with pytest.raises(ValueError, match="separate sectors first"):
            later.extremes.interpolate(fit)
    smooth = fit.extremes.interpolate(fit).extremes.smooth_sectors()
    assert "extrapolated" in smooth
    expected = fit.extremes.smooth_sectors().extremes.combine_sectors()
    found = smooth.extremes.combine_sectors()
    np.testing.assert_allclose(levels_of(found, None), levels_of(expected, None), rtol=0.1)


def test_a_ragged_network_gives_about_the_same(record, fit):
    ragged = record.copy(deep=True)
    ragged[:30, :6], ragged[:, 6], ragged[:, 7], ragged[3, 8] = np.nan, np.nan, 25, 999
    ragged = xr.concat([ragged, ragged[:, 9:11]], "station")
    with pytest.warns(xe.FitWarning):
        rough = ragged.extremes.fit()
    found, expected = (one.extremes.interpolate(points(), "altitude") for one in (rough, fit))
    np.testing.assert_allclose(levels_of(found, None), levels_of(expected, None), rtol=0.02)


def test_a_station_whose_likelihood_has_no_maximum_still_counts(record):
    record = record.copy(deep=True)
    record[:, 0] = 30 - np.linspace(0, 2, 40) ** 3
    with pytest.warns(xe.FitWarning):
        failed = record.extremes.fit()
    expected = record.extremes.fit(method="pwm").extremes.interpolate(points())
    xr.testing.assert_allclose(failed.extremes.interpolate(points()), expected)


@pytest.mark.parametrize("name", ["lon", "altitude"])
def test_a_station_without_a_position_or_covariate_is_left_out(fit, name):
    lacking = fit.assign_coords({name: fit[name].where(np.arange(COUNT) > 0)})
    with pytest.warns(xe.SpatialWarning, match="1 stations .* left out"):
        found = lacking.extremes.interpolate(points(), "altitude")
    expected = fit.isel(station=slice(1, None)).extremes.interpolate(points(), "altitude")
    np.testing.assert_allclose(levels_of(found), levels_of(expected))


def test_a_member_with_too_few_stations_is_nan(record):
    few = record.where(xr.DataArray(np.arange(COUNT) < 3, dims="station"))
    with pytest.warns(xe.SpatialWarning, match="5 or more"):
        found = xr.concat([record, few], "member").extremes.fit().extremes.interpolate(points())
    assert found.status.values.tolist() == [[0, 0], [2, 2]]
    with pytest.raises(ValueError, match="5 or more"):
        few.extremes.fit().extremes.interpolate(points())


def test_a_plane_without_a_crs(fit):
    bare, target = projected(fit, 28992), projected(points(), 28992)
    with pytest.raises(ValueError, match=r"write_crs.*`units`"):
        bare.extremes.interpolate(resolution=5000)
    plane, target = (
        one.assign_coords({a: (one[a] / 1000).assign_attrs(units="km") for a in "xy"})
        for one in (bare, target)
    )
    expected = fit.extremes.interpolate(points()).mu
    np.testing.assert_allclose(plane.extremes.interpolate(target).mu, expected, rtol=1e-3)
    with pytest.raises(ValueError, match=r"write_crs\(...\)` on the fit"):
        plane.extremes.interpolate(points())
    found = plane.rio.write_crs(28992).extremes.interpolate(points())
    np.testing.assert_allclose(found.mu, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({}, "either a target"),
        ({"target": points(), "resolution": 5000}, "either a target"),
        ({"target": 5000}, "resolution=5000"),
        ({"resolution": 0.05}, "about resolution=5550"),
        ({"resolution": "5km"}, "number of metres"),
        ({"resolution": np.nan}, "positive"),
        ({"resolution": 10}, "resolution=100,"),
        ({"resolution": 1e7}, "wider than"),
        ({"resolution": 5000, "covariates": "altitude"}, "terrain model"),
        ({"target": points(), "covariates": "altitud"}, "Did you mean 'altitude'"),
        ({"target": points().drop_vars("altitude"), "covariates": "altitude"}, "the target does"),
        ({"target": points(), "covariates": points().altitude}, "takes names"),
        ({"target": points().drop_vars("lat")}, "the target needs positions"),
        ({"target": gpd.GeoDataFrame(geometry=gpd.points_from_xy([5], [52]))}, "set_crs"),
    ],
)
def test_calls_that_cannot_work(fit, call, message):
    with pytest.raises(ValueError, match=message):
        fit.extremes.interpolate(**call)


def test_fits_that_cannot_be_interpolated(record, fit):
    refused = {
        "without trend=": record.extremes.fit("gumbel", trend="linear"),
        "interpolated already": fit.extremes.interpolate(fit),
        "the fit needs positions": fit.drop_vars(["lon", "lat"]),
        "the fit has 4": fit.isel(station=[0, 1, 2, 3, 3, 3]),
        "the same at all stations": fit.assign_coords(altitude=0 * fit.altitude),
        "needs a fit": record,
    }
    for message, data in refused.items():
        with pytest.raises(ValueError, match=message):
            data.extremes.interpolate(points(), "altitude")


@pytest.mark.parametrize("minima", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_log_pearson3_is_pearson3_of_the_logarithms(record, sign, minima, no_compute):
    logs = (sign * np.log(record)).extremes.fit("pearson3", method="pwm", minima=minima)
    expected = sign * np.exp(sign * levels_of(logs.extremes.interpolate(points())))
    masked = xr.concat([sign * record, np.nan * record[:, :1]], "station")
    for data in (masked, masked.copy(data=masked.chunk(station=7).data)):
        fit = data.extremes.fit("log-pearson3", method="pwm", minima=minima)
        with no_compute():
            found = fit.extremes.interpolate(points())
        np.testing.assert_allclose(levels_of(found), expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::xr_extremes.TailWarning")
def test_log_pearson3_with_sectors(hourly):
    fit = hourly.wind_speed.extremes.fit(
        "log-pearson3", method="pwm", direction=hourly.wind_direction, sectors=4
    )
    found = fit.extremes.interpolate(fit)
    assert found.data_sign.dims == fit.data_sign.dims
    ours, own = (levels_of(one.extremes.combine_sectors(), None) for one in (found, fit))
    assert abs((ours / own).mean() - 1) < 0.05


def test_logarithms_of_both_signs_are_refused(record):
    fit = record.where(record.lon < 6, -record).extremes.fit("log-pearson3", method="pwm")
    with pytest.raises(ValueError, match="others negative.*dist='pearson3'"):
        fit.extremes.interpolate(points())


@pytest.mark.parametrize(
    "spoil",
    [lambda x: 3.6 * x, lambda x: x / 25.4, lambda x: x + 273, lambda x: 25 + x / 1000],
    ids=["larger units", "smaller units", "datum", "stuck"],
)
@pytest.mark.parametrize("covariates", [None, "altitude"])
def test_a_station_unlike_all_its_neighbours_is_named(record, spoil, covariates):
    spoilt = record.copy()
    spoilt[:, 2], spoilt[:, 7] = np.nan, spoil(record[:, 7])
    fit = spoilt.extremes.fit(method="pwm")
    with pytest.warns(xe.SpatialWarning, match=r"unlike all their neighbours.*\[7\]"):
        fit.extremes.interpolate(points(), covariates)
    fit.drop_isel(station=[7]).extremes.interpolate(points(), covariates)


def test_a_summit_that_a_covariate_explains_is_not_odd(record):
    altitude = record.altitude.copy()
    altitude[7] += 4000
    summit = (record + (altitude - record.altitude).variable / 100).assign_coords(altitude=altitude)
    fit = summit.extremes.fit(method="pwm")
    with pytest.warns(xe.SpatialWarning, match="add a covariate"):
        fit.extremes.interpolate(points())
    fit.extremes.interpolate(points(), "altitude")


def test_an_undeclared_fill_value_in_a_covariate_is_missing(fit):
    altitude = fit.altitude.where(np.arange(COUNT) != 3, -9999)
    with pytest.warns(xe.RecordWarning, match="'altitude' are undeclared fill values"):
        found = fit.assign_coords(altitude=altitude).extremes.interpolate(points(), "altitude")
    expected = fit.drop_isel(station=3).extremes.interpolate(points(), "altitude")
    np.testing.assert_allclose(levels_of(found), levels_of(expected))
    with pytest.warns(xe.RecordWarning, match="undeclared fill values"):
        found = fit.extremes.interpolate(points(altitude=(200.0, -32768.0)), "altitude")
    assert found.mu.isnull().values.tolist() == [False, True]


def test_rounded_peaks_that_take_the_map_off_the_stations_levels(shared):
    gust = xr.load_dataset(shared / "data/stations/knmi_daily.nc").wind_gust
    with pytest.warns(xe.RoundingWarning, match="just beside"):
        beside = gust.extremes.fit("gpd", threshold=20.05)
    with pytest.warns(xe.RoundingWarning, match="lies below.*steps of 1 .*midway"):
        beside.extremes.interpolate(points())
    fit = gust.extremes.fit("gpd", threshold=20.5)
    ratio = levels_of(fit.extremes.interpolate(fit), None) / levels_of(fit, None)
    assert abs(ratio.mean() - 1) < 0.04


def test_the_cure_for_a_target_of_the_wrong_type_works(fit):
    table = points().to_dataframe()
    series = gpd.GeoSeries(gpd.points_from_xy(table.lon, table.lat), crs=4326)
    expected = fit.extremes.interpolate(points()).mu
    for wrong, cure, right in [
        (table, "to_xarray", table.to_xarray()),
        (series, "to_frame", series.to_frame("geometry")),
    ]:
        with pytest.raises(ValueError, match=cure):
            fit.extremes.interpolate(wrong)
        np.testing.assert_allclose(fit.extremes.interpolate(right).mu, expected)
    with pytest.raises(ValueError, match="Open a file first"):
        fit.extremes.interpolate("terrain.tif")
