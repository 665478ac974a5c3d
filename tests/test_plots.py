import dask.array
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from builders import daily_noise, series
from scipy import stats

import xr_extremes as xe


@pytest.mark.parametrize("dist", ["gumbel", "exponential"])
def test_the_return_level_plot_shows_the_fit_and_its_sample(dist):
    fit = daily_noise(cells=1).extremes.fit(dist)
    given = plt.subplots()[1]
    assert fit.extremes.plot.return_level(ax=given) is given
    line, dots = given.lines
    np.testing.assert_allclose(line.get_ydata(), fit.extremes.return_level(line.get_xdata())[:, 0])
    longest = 13 if dist == "gumbel" else 37 / 3
    np.testing.assert_allclose(dots.get_xydata()[-1], [longest, fit.value.max()])


def test_the_diagnostics_of_minima():
    fit = daily_noise(cells=1).extremes.fit("gumbel", minima=True).squeeze()
    quantiles, chances, _ = fit.extremes.plot.diagnostics()
    model = stats.gumbel_l(fit.mu.item(), fit.sigma.item())
    np.testing.assert_allclose(quantiles.lines[0].get_xdata(), model.isf(np.arange(1, 13) / 13))
    np.testing.assert_allclose(chances.lines[0].get_xdata(), np.sort(model.sf(fit.value)))


def test_a_grid_is_told_to_select_a_site():
    with pytest.raises(ValueError, match=r"isel\(cell=0\)"):
        daily_noise().extremes.fit("gumbel").extremes.plot.return_level()


def test_a_map_has_units_and_marks_unfitted_cells():
    wind = xe.synthetic.wind_grid(2, 3, 5).wind_speed
    wind[:, 1, 2], wind[:, 0, 0] = 5, np.nan
    with pytest.warns(xe.FitWarning):
        levels = wind.extremes.return_level([10, 50], dist="gumbel")
    ax = levels[1].extremes.plot.map()
    mesh, crosses = ax.collections
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), levels[1])
    np.testing.assert_allclose(crosses.get_offsets(), [[wind.lon[2], wind.lat[1]]])
    assert "m s-1" in ax.figure.axes[1].get_ylabel()
    with pytest.raises(ValueError, match="return_period"):
        levels.extremes.plot.map()


def test_the_dots_of_a_tail_are_storms():
    values = np.random.default_rng(0).exponential(size=36_525)
    fit = series(values.repeat(4) + np.tile([0, 1e-6, 2e-6, 3e-6], 36_525), "6h").extremes.fit("gw")
    periods, peaks = fit.extremes.plot.return_level().lines[1].get_xydata()[::-1][:3].T
    np.testing.assert_allclose(periods, [100, 50, 100 / 3], 1e-3)
    np.testing.assert_allclose(peaks, np.sort(values)[::-1][:3], atol=1e-5)


def test_a_smoothed_sector_and_a_trend_are_drawn_with_their_levels():
    ds = xe.synthetic.wind_stations(n=1)
    smooth = ds.extremes.fit("gumbel", direction="wind_direction").extremes.smooth_sectors()
    line = smooth.extremes.plot.return_level(sector=270).lines[0]
    levels = smooth.extremes.return_level(line.get_xdata()).sel(sector=270)
    np.testing.assert_allclose(line.get_ydata(), levels[:, 0])
    trend = ds.extremes.fit("gumbel", trend="linear")
    legend = trend.extremes.plot.return_level(ds.extremes.fit(), at=2020).get_legend()
    assert [text.get_text() for text in legend.texts] == ["gumbel, at 2020", "gev", "observed"]


def test_a_map_computes_once_and_marks_infinity():
    reads = []
    values = xr.DataArray([[1, 2], [3, np.inf]], {"lat": [50, 51], "lon": [4, 5]})
    lazy = dask.array.from_delayed(
        dask.delayed(lambda: reads.append(1) or values.values)(), (2, 2), float
    )
    ax = values.copy(data=lazy).extremes.plot.map()
    assert reads == [1]
    np.testing.assert_allclose(ax.collections[1].get_offsets(), [[5, 51]])


def test_a_grid_round_a_pole_is_drawn_in_its_own_axes():
    pole = {"grid_north_pole_latitude": 6.55, "grid_north_pole_longitude": 0.0}
    mapping = ((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole})
    axis = np.arange(-20.0, 21, 4)
    data = xr.DataArray(
        np.ones((11, 11)), {"rlat": axis, "rlon": axis, "crs": mapping}, ("rlat", "rlon")
    )
    np.testing.assert_allclose(data.extremes.plot.map().get_xlim(), [-22, 22])


def test_a_rose_breaks_where_sectors_are_left_out():
    rose = xr.DataArray([1.0, 2, 3], {"sector": [195, 225, 255]})
    np.testing.assert_array_equal(
        rose.extremes.plot.sector_rose().lines[0].get_ydata(), [1, 2, 3, np.nan, 1]
    )
