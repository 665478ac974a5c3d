"""Messages that a new user meets on the way through the tutorials."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from advice.harness import Case, following
from advice.records import ANNUAL, fit, in_utm, level
from advice.test_interpolation import HERE, HILLS, HILLY, POINTS, SLOPED, THERE, mapped
from advice.test_values import gumbel_level
from pyproj import CRS
from table_files import opened

import xr_extremes as xe

SPILLED = "year,level,remark\n2001,1.5,\n2002,2,35\n2003,3,storm\n"
ONE_DRY = ANNUAL.where(ANNUAL.time < ANNUAL.time[-1], 0)
HOURS = xr.DataArray([1.0, 3, 6], dims="duration", attrs={"units": "h"})
BY_DURATION = (ONE_DRY * HOURS**0.3).assign_coords(duration=HOURS).rename("rain")
BY_DURATION.attrs = {"units": "mm"}
WITH_DRY = gumbel_level(ANNUAL.values[:-1], 60 / 59 / 50)
IN_UTM = in_utm(HERE.rename(place="station"))
UNREADABLE = IN_UTM.assign_coords(spatial_ref=((), 0, {"crs_wkt": "nonsense"}))
LONE = "inference.zero_heaps.report_heaps"


def levels_in(content, **options):
    return opened(content, **options).level.values.ravel()


CASES = [
    Case("tables.spills.doubt_spills", "If that is one number", lambda: opened(SPILLED),
         lambda: levels_in(SPILLED.replace("2,35", "2.35,")), [1.5, 2.35, 3]),
    Case("tables.spills.doubt_spills", "read rightly", lambda: opened(SPILLED),
         lambda: levels_in(SPILLED, decimal="."), [1.5, 2, 3]),
    Case(LONE, "far below all the others", lambda: fit(BY_DURATION, scaling="simple"),
         lambda: level(BY_DURATION, zeros=True).sel(duration=1), WITH_DRY, 1e-5),
    Case("inference.interpolation.places.of", "are unclear", lambda: mapped(target=UNREADABLE),
         lambda: mapped(target=UNREADABLE.rio.write_crs(32631)), **THERE),
]  # fmt: skip

test_advice = following(CASES)


@pytest.mark.parametrize(
    "content",
    [
        "year,level,comment\n2001,1,5\n2002,2,35\n",
        "year,level,flag\n2001,1.5,\n2002,2,35\n2003,3.5,A\n",
    ],
)
def test_spilled_decimals_are_noticed(content):
    with pytest.warns(xe.ExtremesWarning, match="was read as"):
        opened(content)


@pytest.mark.parametrize(
    ("content", "right"),
    [
        ("year,level,flag\n2001,15,0\n2002,20,1\n", [15, 20]),
        ("year,level,flag\n2001,1.5,0\n2002,2,1\n", [1.5, 2]),
        ("year,level,remark\n2001,1.5,12\n2002,2,storm\n", [1.5, 2]),
        ("year;level;remark\n2001;1,5;\n2002;2;35\n", [1.5, 2]),
    ],
)
def test_sound_flags_and_remarks_stay_quiet(content, right):
    assert levels_in(content).tolist() == right


@pytest.mark.parametrize(
    ("data", "option"),
    [(BY_DURATION, {"scaling": "simple"}), (ONE_DRY, {"trend": "linear"})],
    ids=["scaling", "trend"],
)
def test_advice_on_zeros_names_the_option_in_its_way(data, option):
    with pytest.warns(xe.ExtremesWarning, match=f"zeros=True and leave out {next(iter(option))}="):
        fit(data, **option)


@pytest.mark.parametrize("name", ["height", "altitude"])
@pytest.mark.parametrize(
    "target", [HILLS.rename(height="altitude"), POINTS.assign(altitude=[100, 500])]
)
def test_a_lacking_covariate_lists_both_sides(target, name):
    with pytest.raises(ValueError, match="the fit has 'height', and the target has 'altitude'"):
        mapped(HILLY, target, name)


def test_a_target_without_a_crs_is_not_told_to_give_crs():
    with pytest.raises(ValueError, match="write_crs") as caught:
        mapped(target=IN_UTM)
    assert "crs=" not in str(caught.value)
    assert "_place" not in str(caught.value)


def test_a_coordinate_serves_as_target():
    np.testing.assert_array_equal(mapped(SLOPED, HERE.lon), mapped(SLOPED, HERE))


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_swiss_grid_is_quiet_and_keeps_its_crs(tmp_path):
    swiss = in_utm(SLOPED).assign_coords(spatial_ref=((), 0, {"crs_wkt": CRS(21781).to_wkt()}))
    swiss = swiss.assign_coords(y=swiss.y - 5.6e6)
    levels = fit(swiss).extremes.interpolate(resolution=20_000).extremes.return_level(50)
    with rasterio.open(levels.extremes.to_geotiff(tmp_path / "map.tif")) as file:
        assert file.crs.to_epsg() == 21781


def test_a_summary_says_that_the_record_was_detrended():
    twice = xe.water.detrend(xe.water.detrend(ANNUAL), int(ANNUAL.time.dt.year[-1]))
    text = fit(twice).extremes.summary(10, ci=None).loc[("data", "variable"), "text"]
    assert text.endswith(f"(detrended to {int(ANNUAL.time.dt.year[-1])})")
    assert text.count("detrended") == 1
