"""A call on a DataTree equals that call on each of its nodes."""

import numpy as np
import pytest
import xarray as xr
from layout_builders import contiguous, level, stations

import xr_extremes as xe

COAST, INLAND = stations(0, 2, freq="D"), stations(1, 3, 10, "D")
NOTES = xr.Dataset({"height": ("mast", [10.0, 80.0])}, attrs={"title": "masts"})
TREE = xr.DataTree.from_dict(
    {"nl/coast": COAST, "nl/inland": contiguous(INLAND), "notes": NOTES}, name="wind"
)


@pytest.mark.parametrize(
    ("method", "args"),
    [
        ("block_maxima", ()),
        ("peaks", (15,)),
        ("fit", ("gumbel",)),
        ("return_level", ([10, 50],)),
        ("return_period", (22,)),
        ("mann_kendall", ()),
    ],
)
def test_each_node_is_analysed_by_itself(method, args):
    options = {"dist": "gumbel"} if method.startswith("return") else {}
    found = getattr(TREE.extremes, method)(*args, **options)
    assert (found.groups, found.name) == (TREE.groups, "wind")
    assert (found["notes"].attrs, len(found["notes"].data_vars)) == (NOTES.attrs, 0)
    for path in ("nl/coast", "nl/inland"):
        expected = getattr(TREE[path].to_dataset().extremes, method)(*args, **options)
        xr.testing.assert_identical(found[path].to_dataset(), expected)


@pytest.mark.parametrize("dist", ["gumbel", "exponential"])
@pytest.mark.parametrize("root_has_record", [False, True])
def test_inherited_coordinates_and_saved_fits(dist, root_has_record, tmp_path):
    bare = xr.Dataset({"gust": 1.2 * COAST.gust.variable})
    root = COAST if root_has_record else COAST.drop_vars("gust")
    tree = xr.DataTree.from_dict({"/": root, "future": bare})
    options = {"threshold": 17} if dist == "exponential" else {}
    tree.extremes.fit(dist, **options).to_netcdf(tmp_path / "fits.nc")
    with xr.open_datatree(tmp_path / "fits.nc") as fits:
        found = fits.extremes.return_level(50)
    xr.testing.assert_allclose(found["future"].gust, level(1.2 * COAST, dist=dist, **options))
    if root_has_record:
        xr.testing.assert_allclose(found.gust, level(COAST, dist=dist, **options))
    subtree = tree["future"].extremes.return_level(50, dist=dist, **options)
    xr.testing.assert_allclose(subtree.gust, found["future"].gust)


def test_sectors_and_a_tree_as_argument():
    ds = xe.synthetic.wind_stations(n=2, years=12)
    options = {"direction": "wind_direction", "sectors": 4}
    fits = xr.DataTree.from_dict({"a": ds}).extremes.fit("exponential", **options)
    levels = fits.extremes.combine_sectors().extremes.return_level(50)
    own = ds.extremes.fit("exponential", **options).extremes.combine_sectors()
    xr.testing.assert_allclose(levels["a"].wind_speed, own.extremes.return_level(50))
    periods = fits.extremes.combine_sectors().extremes.return_period(levels)
    np.testing.assert_allclose(periods["a"].to_dataset().to_dataarray(), 50, rtol=1e-4)


def test_var_picks_nodes():
    tree = xr.DataTree.from_dict({"a": COAST, "b": COAST.rename(gust="rain")})
    assert not tree.extremes.block_maxima(var="rain")["a"].data_vars
    with pytest.raises(ValueError, match="No node.*'snow'"):
        tree.extremes.block_maxima(var="snow")


def test_errors_and_the_one_warning_name_their_nodes():
    with pytest.raises(ValueError, match="node '/short'.*too short"):
        xr.DataTree.from_dict({"a": COAST, "short": COAST.isel(time=slice(9))}).extremes.fit()
    flat = COAST.assign(gust=COAST.gust.where(COAST.station == "s0", 5.0))
    with pytest.warns(xe.FitWarning, match="In '/b', '/c':") as caught:
        level(xr.DataTree.from_dict({"/": COAST, "b": flat, "c": flat}))
    assert [warning.filename.endswith("layout_builders.py") for warning in caught] == [True]


def test_export_and_plots_take_one_node(no_compute):
    with no_compute():
        xr.DataTree.from_dict({"a": COAST.assign(gust=COAST.gust.variable.chunk())}).extremes.fit()
    levels = TREE.extremes.return_level(50, dist="gumbel")
    for name in ("to_vector", "to_geotiff", "plot"):
        with pytest.raises(
            ValueError, match=rf"tree\['/nl/coast'\].to_dataset\(\).extremes.{name}"
        ):
            getattr(levels.extremes, name)
    assert len(levels["/nl/coast"].to_dataset().extremes.to_geodataframe()) == 2
