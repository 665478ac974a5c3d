"""`.extremes.plot()` chooses the picture, and passes keywords on."""

import numpy as np
import pytest

import xr_extremes as xe
from xr_extremes.plot.obvious import obvious_picture

DATA = xe.synthetic.wind_stations(n=4, years=12).isel(time=slice(None, None, 6))
WIND = DATA.wind_speed
SITE = WIND.isel(station=0)
FIT = WIND.extremes.fit("gumbel")
WINDOWS = {"durations": ["6h", "24h"], "statistic": "mean"}


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: FIT.isel(station=[0]), "return_level"),
        (lambda: SITE.extremes.fit("gumbel", **WINDOWS), "idf"),
        (
            lambda: DATA.isel(station=0).extremes.fit(
                "gumbel", direction="wind_direction", sectors=4
            ),
            "sector_rose",
        ),
        (lambda: FIT.extremes.return_level([10, 50], 0.9), "map"),
        (lambda: SITE, "maxima"),
        (lambda: SITE.extremes.peaks(), "maxima"),
        (lambda: DATA, "availability"),
        (lambda: WIND.extremes.block_maxima(), "availability"),
        (lambda: SITE.extremes.month_shares(), "month_shares"),
        (lambda: SITE.extremes.threshold_scan(rules=None, dist="exponential"), "threshold_scan"),
        (
            lambda: xe.spatial.extremal_coefficient(WIND.extremes.block_maxima()),
            "extremal_coefficient",
        ),
    ],
)
def test_the_choice(make, name):
    assert obvious_picture(make(), {}).name == name


def test_many_sites_give_a_map_of_a_stated_level():
    ax = FIT.extremes.plot(periods=50, cmap="magma")
    (dots,) = [one for one in ax.collections if one.get_array() is not None]
    np.testing.assert_array_equal(np.sort(dots.get_array()), np.sort(FIT.extremes.return_level(50)))
    assert "50 years" in ax.get_title()
    assert dots.get_cmap().name == "magma"


def test_a_trend_is_drawn_in_the_last_year():
    ax = SITE.extremes.fit("gumbel", trend="linear").extremes.plot(ci=None)
    assert str(int(SITE.time.dt.year.max())) in ax.get_legend().get_texts()[0].get_text()


def test_one_sites_levels():
    levels = FIT.isel(station=0).extremes.return_level([100, 10], 0.9)
    np.testing.assert_array_equal(levels.extremes.plot().lines[0].get_ydata(), levels[::-1, 0])
