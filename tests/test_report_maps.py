"""Boundaries, station names, panels, failed fits, and the text of plots."""

from itertools import combinations

import geopandas
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
import xarray as xr
from matplotlib.text import Text
from pyproj import CRS, Transformer

import xr_extremes as xe
from xr_extremes.plot.names import site_name

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ODD = r"_a $\bad{ b$"


def grid(lon, lat):
    return xr.DataArray(np.add.outer(lat, lon) * 1.0, {"lat": lat, "lon": lon})


def shapes(*geometries, crs=4326):
    return geopandas.GeoSeries(geometries, crs=crs)


def lines(ax):
    return [run for one in ax.collections if one.get_gid() for run in one.get_segments()]


def marks(ax):
    return {one.get_label(): one.get_offsets().tolist() for one in ax.collections[1:]}


@pytest.fixture(scope="module")
def record():
    """Sea at the first station, and a stuck gauge at the second."""
    values = np.random.default_rng(0).gumbel(20, 2, (30, 4))
    values[:, 0], values[:, 1] = np.nan, 7
    places = {"lon": [4.0, 5, 6, 7], "lat": [50.0, 51, 52, 50], "name": ["sea", "stuck", ODD, "d"]}
    coords = {"year": np.arange(1990, 2020), "station": [10, 11, 12, 13]}
    coords |= {name: ("station", one) for name, one in places.items()}
    return xr.DataArray(values, coords, ("year", "station"), "gust", {"units": "m s-1"})


@pytest.fixture(scope="module")
def fit(record):
    with pytest.warns(xe.FitWarning):
        return record.extremes.fit("gumbel")


def test_a_projected_file_is_drawn_in_degrees_and_leaves_the_extent(tmp_path):
    shapes(shapely.box(1e5, 4e5, 9e5, 5e5), crs=28992).to_file(tmp_path / "area.shp")
    data = grid([4, 5, 6], [51, 52, 53])
    plain, ax = data.extremes.plot.map(), data.extremes.plot.map(boundaries=tmp_path / "area.shp")
    assert ax.axis() == plain.axis()
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(52)))
    back = Transformer.from_crs(4326, 28992, always_xy=True).transform(*np.vstack(lines(ax)).T)
    assert (
        shapely.distance(shapely.points(*back), shapely.box(1e5, 4e5, 9e5, 5e5).exterior).max() < 1
    )


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(175, 0, 185, 5),
        shapely.box(-185, 0, -175, 5),
        shapely.Polygon([(175, 0), (-175, 0), (-175, 5), (175, 5)]),
        shapely.box(175, 0, 180, 5) | shapely.box(-180, 0, -175, 5),
    ],
)
def test_a_shape_on_the_date_line_is_one_outline(shape):
    ax = grid([170, 180, -170], [-5, 0, 10]).extremes.plot.map(boundaries=shapes(shape))
    drawn = shapely.MultiLineString(lines(ax))
    assert drawn.length == pytest.approx(30)
    np.testing.assert_allclose(drawn.bounds, [175, 0, 185, 5])


def test_a_global_grid_from_0_to_360_is_drawn_as_cells():
    mesh = grid([0, 90, 180, 270], [0, 10]).extremes.plot.map().collections[0]
    np.testing.assert_array_equal(mesh.get_array()[0], [180, 270, 0, 90])


def test_a_parallel_circles_the_pole_of_a_rotated_grid():
    pole = {"grid_north_pole_latitude": 0.0, "grid_north_pole_longitude": 0.0}
    pole["grid_mapping_name"] = "rotated_latitude_longitude"
    axis = np.arange(-20.0, 21, 4)
    coords = {"rlat": axis, "rlon": axis, "crs": ((), 0, pole)}
    data = xr.DataArray(np.ones((11, 11)), coords, ("rlat", "rlon"))
    ax = data.extremes.plot.map(boundaries=shapes(shapely.LineString([(-180, 80), (180, 80)])))
    lon, lat = np.radians(np.vstack(lines(ax)).T)
    np.testing.assert_allclose(np.degrees(np.arccos(np.cos(lon) * np.cos(lat))), 10, atol=1e-6)


def test_a_line_is_broken_at_the_edge_of_a_projection():
    km = {"y": ("y", [-1e3, 1e3], {"units": "km"}), "x": ("x", [-1e4, 1e4], {"units": "km"})}
    line = shapes(shapely.LineString([(170.05, 0), (190, 0)]))
    ax = xr.DataArray(np.eye(2), km).extremes.plot.map(crs=CRS(3857), boundaries=line)
    assert shapely.MultiLineString(lines(ax)).length == pytest.approx(20 * 111.3, rel=0.02)


def test_a_map_deep_inside_a_polygon_is_quiet_and_so_is_a_knot():
    knot = shapely.Polygon([(4, 51), (5, 52), (5, 51), (4, 52)])
    both = [shapes(shapely.box(-60, 0, 60, 80)), shapes(knot, None, shapely.Point(4, 51))]
    (run,) = lines(grid([4, 5], [51, 52]).extremes.plot.map(boundaries=both))
    assert shapely.LineString(run).length == pytest.approx(knot.length)


def saved(levels, path):
    levels.to_netcdf(path / "levels.nc")
    return xr.load_dataarray(path / "levels.nc")


@pytest.mark.parametrize(
    "step",
    [
        lambda levels, path: levels.sel(station=[13, 11, 10]),
        lambda levels, path: levels.where(levels.lon < 7),
        lambda levels, path: -3.6 * levels.astype("f4") + levels,
        saved,
    ],
)
def test_a_failed_fit_is_told_from_sea_after(step, fit, tmp_path):
    ax = step(fit.extremes.return_level(50), tmp_path).extremes.plot.map()
    assert marks(ax) == {"failed fit": [[5, 51]]}
    assert [text.get_text() for text in ax.get_legend().texts] == ["failed fit"]


def test_a_lazy_result_stays_lazy_and_tells_as_well(fit, no_compute):
    with no_compute():
        years = fit.chunk(station=2).extremes.return_period(25)
    assert marks(years.extremes.plot.map()) == {"failed fit": [[5, 51]]}


def test_a_nan_of_unknown_cause_is_blank_until_the_fit_is_given(fit):
    levels = fit.extremes.return_level(50)
    bare = levels.where(levels.notnull())
    assert not marks(bare.extremes.plot.map())
    assert marks(bare[::-1].extremes.plot.map(fit=fit)) == {"failed fit": [[5, 51]]}
    assert marks(fit.extremes.plot.map("mu")) == {"failed fit": [[5, 51]]}


def test_a_fit_maps_its_status_by_name(fit):
    for data in (fit, fit.status):
        bar = data.extremes.plot.map().collections[0].colorbar
        assert [one.get_text() for one in bar.ax.get_yticklabels()] == ["ok", "no data", "constant"]


def test_many_failures_are_one_patch_of_colour():
    data = grid(np.arange(50), np.arange(50))
    status = (3 * (data > 10)).rename("status")
    ax = data.where(data <= 10).extremes.plot.map(fit=status.to_dataset())
    _, patch = ax.collections
    np.testing.assert_array_equal(~patch.get_array().mask, data > 10)


def test_panels_share_one_scale(fit):
    levels = fit.extremes.return_level([10, 100, 1000])
    axes = levels.extremes.plot.map(col="return_period", col_wrap=2)
    assert axes[2].get_title() == "return period 1,000 years"
    assert axes[2].get_subplotspec().rowspan.start == 1
    assert len(axes[0].figure.axes) == 4
    for ax, level in zip(axes, levels, strict=True):
        np.testing.assert_array_equal(ax.collections[0].get_array().filled(np.nan), level)
        assert ax.collections[0].get_clim() == (levels.min(), levels.max())


def test_names_keep_clear_of_each_other_when_the_figure_is_resized():
    lon, lat = np.random.default_rng(1).normal([[5], [52]], 0.5, (2, 20))
    coords = {"lon": ("id", lon), "lat": ("id", lat), "id": [f"Station {i}" for i in range(20)]}
    ax = xr.DataArray(lon, coords, "id").extremes.plot.map()
    for size in (7, 5):
        ax.figure.set_size_inches(size, size)
        ax.figure.draw_without_rendering()
        names = [one for one in ax.texts if one.get_visible() and one.get_text() in coords["id"]]
        boxes = [Text.get_window_extent(one) for one in names]
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
        assert len(names) == 20 or f"no room for {20 - len(names)} " in ax.texts[-1].get_text()
        assert len(names) > 15


@pytest.mark.parametrize(
    ("coords", "name"),
    [
        ({"station": "0260", "name": b"De Bilt"}, "De Bilt (station 0260)"),
        ({"station": "Eelde", "name": "Eelde"}, "Eelde"),
        ({"station": 7, "name": "", "lat": -3.5, "lon": 350}, "station 7 (3.500°S, 10.000°W)"),
        ({"x": ((), 155000.0, {"units": "m"}), "y": 463000}, "x 155000 m, y 463000"),
        ({"buoy": "K13", "bound": "upper"}, "K13"),
        ({"return_period": 50}, ""),
    ],
)
def test_the_name_of_a_site(coords, name):
    assert site_name(xr.DataArray(0, coords)) == name


@pytest.mark.parametrize("plot", ["return_level", "maxima", "diagnostics", "availability"])
def test_a_plot_names_its_site_letter_for_letter(fit, plot):
    axes = np.ravel(getattr(fit.sel(station=12).extremes.plot, plot)())
    (title,) = [ax.title for ax in axes if f"{ODD} (station 12)" in ax.get_title()]
    assert title.get_window_extent().width > 0  # as a formula it would raise


def test_odd_names_stay_in_legends_ticks_and_bars(fit):
    site = fit.sel(station=13)
    ax = site.extremes.plot.return_level(labels=[ODD], ci=None)
    assert ax.get_legend().texts[0].get_text() == ODD
    odd = fit.mu.assign_attrs(units=ODD).expand_dims(model=[ODD])
    for drawn in (ax, fit.extremes.plot.availability(), odd.extremes.plot.map(col="model")[0]):
        drawn.figure.draw_without_rendering()


def test_the_users_own_title_stands_and_sites_add_up(fit):
    own, shared = plt.subplots(2)[1]
    own.set_title(r"$\mu$")
    for ax, station in [(own, 12), (shared, 12), (shared, 13)]:
        fit.sel(station=station).extremes.plot.return_level(ci=None, ax=ax)
    assert (own.get_title(), own.title.get_parse_math()) == (r"$\mu$", True)
    assert shared.get_title() == f"{ODD} (station 12); d (station 13)"


def test_a_map_of_one_site_names_it_and_is_no_sliver(fit):
    ax = fit.extremes.return_level(50).sel(station=13).extremes.plot.map()
    assert ax.get_title() == "d (station 13), return period 50 years"
    assert np.ptp(ax.get_xlim()) == pytest.approx(np.ptp(ax.get_ylim()) * ax.get_aspect())
