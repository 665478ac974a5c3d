import matplotlib.pyplot as plt
import numpy as np
import pytest
from builders import daily_noise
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
    wind[:, 1, 2] = np.nan
    levels = wind.extremes.return_level([10, 50], dist="gumbel")
    ax = levels[1].extremes.plot.map()
    mesh, crosses = ax.collections
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), levels[1])
    np.testing.assert_allclose(crosses.get_offsets(), [[wind.lon[2], wind.lat[1]]])
    assert "m s-1" in ax.figure.axes[1].get_ylabel()
    with pytest.raises(ValueError, match="return_period"):
        levels.extremes.plot.map()
