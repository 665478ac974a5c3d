import geopandas as gpd
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from shapely import Point, Polygon, box

from xr_extremes.geo.regions import read_regions


def stations(lon, lat):
    coords = {"site": np.arange(len(lon)), "lon": ("site", lon), "lat": ("site", lat)}
    return xr.DataArray(np.zeros(len(lon)), coords, "site")


def polygons(crs=4326, **shapes):
    return gpd.GeoSeries(list(shapes.values()), list(shapes), crs=crs)


def named(regions, cells):
    found = read_regions("regions", regions, cells)
    assert set(found.index.values.ravel()) - {-1} == set(range(found.labels.size))
    return np.array([*found.labels.tolist(), None], object)[found.index.values].tolist()


THREE = stations([1.0, 2.0, 3.0], [1.0, 1.0, 1.0])


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["b", "", "a"], ["b", None, "a"]),
        ([b"b", b"", b"a"], ["b", None, "a"]),
        (np.array(["b", None, np.nan], object), ["b", None, None]),
        ([-1.0, np.nan, 0.0], [-1, None, 0]),
        ([True, False, True], [True, False, True]),
    ],
)
def test_labels_follow_their_coordinates(labels, expected):
    labels = THREE.copy(data=labels)
    before = labels.copy(deep=True)
    assert named(labels[::-1], THREE) == expected
    assert named("zone", THREE.assign_coords(zone=labels).expand_dims(member=2)) == expected
    xr.testing.assert_identical(labels, before)


@given(seed=st.integers(0, 1000), crs=st.sampled_from([4326, 28992, 3035]))
def test_polygons_agree_with_a_spatial_join(seed, crs):
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(3, 7, 50), rng.uniform(51, 53, 50)
    shapes = polygons(west=Polygon([(3, 51), (6, 51), (3, 53)]), east=box(6.1, 51, 7, 53))
    frame = gpd.GeoDataFrame(geometry=shapes.to_crs(crs))
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(lon, lat), crs=4326).to_crs(crs)
    joined = points.sjoin(frame, how="left").index_right
    assert named(frame, stations(lon, lat)) == [x if isinstance(x, str) else None for x in joined]


def test_longitudes_may_count_from_anywhere():
    shapes = polygons(home=box(-10, 0, 10, 5), far=box(170, 0, 190, 5), empty=box(50, 0, 60, 5))
    grid = xr.DataArray(np.zeros((4, 1)), {"lon": [355.0, 5, -175, 90], "lat": [1.0]})
    assert named(shapes, grid) == [["home"], ["home"], ["far"], [None]]


def test_a_border_goes_to_the_first_row_and_rows_may_share_a_label():
    shapes = polygons(z=box(0, 0, 2, 2), a=box(2, 0, 3, 2))
    assert named(shapes, THREE) == ["z", "z", "a"]
    assert named(shapes[::-1], THREE) == ["z", "a", "a"]
    twice = gpd.GeoSeries([box(0, 0, 4, 2), None, box(0, 0, 2.5, 2)], [7, 8, 7], crs=4326)
    assert named(twice, THREE) == [7, 7, 7]


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ("lonn", "Did you mean 'lon'"),
        (["a", "b", "c"], "DataArray of labels"),
        (xr.DataArray([1, 2], dims="other"), "dimension 'other'"),
        (THREE[:2], "other 'site' coordinates"),
        (THREE * np.nan, "no cell in a region"),
        (THREE.copy(data=np.array(["1", 1, 2], object)), "all text or all numbers"),
        (polygons(None, a=box(0, 0, 4, 2)), "set_crs"),
        (polygons(a=box(0, 0, 4e5, 2e5)), "range of degrees"),
        (polygons(a=Point(1, 1)), "is a Point"),
        (polygons(a=Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])), "make_valid"),
        (polygons(a=box(0, 0, 4, 2), b=box(0, 0, 1.5, 2)), "'a' and 'b' .* overlap"),
        (polygons(a=box(10, 10, 11, 11)), "No site lies"),
    ],
)
def test_bad_regions_are_refused(regions, message):
    with pytest.raises(ValueError, match=message):
        read_regions("regions", regions, THREE)


def test_polygons_need_positions():
    with pytest.raises(ValueError, match="give labels instead"):
        read_regions("regions", polygons(a=box(0, 0, 4, 2)), THREE.drop_vars(["lon", "lat"]))
