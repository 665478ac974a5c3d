"""Maps of return periods, probability ratios and changes."""

import geopandas
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import LogNorm, Normalize

import xr_extremes as xe

RATIO = {"long_name": "probability ratio", "units": "1"}
PERIOD = {"long_name": "return period", "units": "year"}
VALUES = [0, 0.1, 1, 8, np.inf, np.nan]


def stations(values, attrs):
    places = np.arange(len(values), dtype=float)
    coords = {"lon": ("station", places), "lat": ("station", 50 + places)}
    return xr.DataArray(np.array(values, float), coords, "station", attrs=attrs)


def grid(values, attrs):
    coords = {"lat": [50.0, 51], "lon": [4.0, 5, 6]}
    return xr.DataArray(np.reshape(values, (2, 3)), coords, attrs=attrs)


def coloured(data, *arguments, **style):
    return data.extremes.plot.map(*arguments, **style).collections[0]


def ticks(drawn):
    return [text.get_text() for text in drawn.colorbar.ax.get_yticklabels()]


@pytest.mark.parametrize("layout", [stations, grid])
def test_ratios_are_centred_on_one_and_their_ends_are_coloured(layout):
    drawn = coloured(layout(VALUES, RATIO))
    np.testing.assert_allclose(drawn.norm([0.1, 1, 10**0.5, 10]), [0, 0.5, 0.75, 1])
    assert ticks(drawn) == ["1/10", "1/3", "1", "3", "10"]
    zero, _, _, _, infinite, missing = drawn.to_rgba(drawn.get_array().ravel())
    np.testing.assert_array_equal([zero, infinite], drawn.cmap([0.0, 1.0]))
    assert missing[3] == 0
    marks = {one.get_label(): len(one.get_offsets()) for one in drawn.axes.collections[1:]}
    assert marks == {"infinite": 1, "zero": 1}
    assert drawn.colorbar.extend == "both"


def test_periods_stay_logarithmic_after_selection_and_a_file(tmp_path):
    fit = xe.from_parameters("gumbel", mu=stations([20, 22, 24, 27], {}), sigma=1.0)
    fit.extremes.return_period([28, 30]).rename("gust").to_netcdf(tmp_path / "periods.nc")
    drawn = coloured(xr.load_dataset(tmp_path / "periods.nc").sel(return_level=30))
    assert isinstance(drawn.norm, LogNorm)
    assert {"100", "1,000", "10,000"} <= set(ticks(drawn))
    assert drawn.axes.get_title() == "level 30"


@pytest.mark.parametrize(
    "attrs", [{"long_name": "observed years", "units": "year"}, {"units": "1"}, {}]
)
def test_other_quantities_stay_linear(attrs):
    assert type(coloured(stations([1, 5, 30], attrs)).norm) is Normalize


def test_a_difference_of_periods_keeps_its_negative_values():
    drawn = coloured(stations([-30, 5, 30], PERIOD))
    np.testing.assert_allclose(drawn.norm(drawn.get_array()), [0, 35 / 60, 1])


@pytest.mark.parametrize(
    ("style", "low", "middle", "high"),
    [
        ({"vmax": 50}, 1 / 50, 1, 50),
        ({"vmin": 0.25}, 0.25, 1, 4),
        ({"vmin": 0.5, "vmax": 100}, 0.5, 1, 100),
        ({"vmin": 0, "vmax": 5}, 0, 1, 5),
        ({"vmin": 1, "vmax": 100}, 1, 10, 100),
        ({"norm": Normalize(0, 6)}, 0, 3, 6),
        ({"norm": LogNorm()}, 0.1, 0.8**0.5, 8),
        ({"norm": "linear", "vmin": 2, "vmax": 4}, 2, 3, 4),
    ],
)
def test_the_users_limits_win(style, low, middle, high):
    drawn = coloured(grid(VALUES, RATIO), cmap="PuOr", **style)
    np.testing.assert_allclose(drawn.norm(np.array([low, middle, high])), [0, 0.5, 1], atol=1e-9)
    assert drawn.cmap.name == "PuOr"
    drawn.figure.canvas.draw()


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.lists(
        st.sampled_from([0, 1e-200, 0.5, 1, 1.01, 40, 1e200, np.inf, np.nan]),
        min_size=2,
        max_size=4,
    ),
    st.sampled_from([RATIO, PERIOD]),
)
def test_every_value_but_nan_has_a_colour(values, attrs):
    drawn = coloured(stations(values, attrs))
    opaque = drawn.to_rgba(drawn.get_array())[:, 3] == 1
    np.testing.assert_array_equal(opaque, ~np.isnan(values))
    assert 0 < drawn.norm.vmin < drawn.norm.vmax < np.inf
    plt.close("all")


def test_the_result_of_probability_ratio(tmp_path):
    years = np.arange(1951, 2021)
    noise = np.random.default_rng(0).gumbel(30, 2, (70, 3))
    rising = xr.DataArray(noise, {"year": years}, ("year", "station"), attrs={"units": "degC"})
    rising += (rising.year - 1951) * stations([0.02, 0.04, -0.02], {})
    fit = rising.assign_coords(stations([0] * 3, {}).coords).extremes.fit("gumbel", trend="linear")
    result = fit.extremes.probability_ratio(38, at=2020, reference=1951, ci=0.9)
    result.to_netcdf(tmp_path / "ratio.nc")
    result = xr.load_dataset(tmp_path / "ratio.nc")
    ratio = coloured(result)
    np.testing.assert_allclose(ratio.get_array(), result.ratio.sel(bound="estimate"))
    assert ratio.norm(1) == pytest.approx(0.5)
    assert "at 2020, against 1951" in ratio.axes.get_title()
    for name in ("change", "relative_change"):
        assert coloured(result, name).norm(0) == pytest.approx(0.5)
    for name in ("return_period", "reference_return_period"):
        assert isinstance(coloured(result.sel(bound="upper"), name).norm, LogNorm)
    fields = set(result.extremes.to_geodataframe())
    assert {"ratio_lower", "reference_return_period_upper"} <= fields


def test_areal_periods_fill_their_polygons():
    fit = xe.from_parameters("gumbel", mu=stations([20, 21, 22, 23], {}), sigma=1.0)
    holed = shapely.box(-0.5, 49.5, 2.5, 52.5) - shapely.box(1.5, 49.8, 2.2, 50.5)
    regions = geopandas.GeoSeries({"a": holed, "b": shapely.box(2.6, 52, 4, 54)}, crs=4326)
    model = xr.Dataset({"range": 95.0, "smooth": 0.5})
    years = xe.spatial.areal_return_period(model, fit, 26, regions)
    drawn = coloured(years)
    assert isinstance(drawn.norm, LogNorm)
    assert drawn.colorbar.ax.get_ylabel() == "return period [year]"
    drawn.figure.canvas.draw()
    pixels = np.asarray(drawn.figure.canvas.buffer_rgba())[::-1]
    columns, rows = drawn.axes.transData.transform([(0, 52), (3, 53), (1.8, 50.1)]).astype(int).T
    expected = [*drawn.to_rgba(years.values, bytes=True), [255] * 4]
    np.testing.assert_allclose(pixels[rows, columns], expected, atol=1)
    assert (
        len(coloured(years.sel(region="a").assign_attrs(long_name="other"), vmax=99).get_paths())
        == 1
    )
