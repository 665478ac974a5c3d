"""The values and the units of sums and means over a duration."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xr_extremes.units.accumulation import Nature, nature_of


def steady(step, **attrs):
    time = pd.date_range("2000", "2002", freq=step, inclusive="left")
    return xr.DataArray(np.full(time.size, 2.0), {"time": time}, attrs=attrs)


@pytest.mark.parametrize(
    ("units", "step", "statistic", "value", "label"),
    [
        ("mm", "1h", "sum", 96, "mm"),
        ("kg m-2", "3h", "sum", 32, "kg m-2"),
        ("mm/h", "30min", "sum", 96, "mm"),
        ("mm/day", "1h", "sum", 4, "mm"),
        ("mm/3h", "3h", "sum", 32, "mm"),
        ("0.1 mm h-1", "1h", "sum", 9.6, "mm"),
        ("in/hr", "1h", "sum", 96, "inch"),
        ("kg m-2 s-1", "6h", "sum", 345_600, "kg m-2"),
        ("m3/s", "1D", "sum", 345_600, "m3"),
        ("cfs", "1D", "sum", 345_600, "foot3"),
        ("W m**-2", "1h", "sum", 345_600, "J m-2"),
        ("m3/s", "1D", "mean", 2, "m3/s"),
        ("degC", "1h", "mean", 2, "degC"),
        ("m", "1h", "mean", 2, "m"),
        ("mm", "1h", "mean", 2, "mm/h"),
        ("mm", "30min", "mean", 4, "mm/h"),
        ("mm", "1D", "mean", 2, "mm/day"),
        ("kg m-2", "3h", "mean", 2 / 3, "kg m-2 h-1"),
    ],
)
def test_two_days_of_a_steady_value(units, step, statistic, value, label):
    found = steady(step, units=units).extremes.block_maxima(durations="2D", statistic=statistic)
    np.testing.assert_allclose(found.value, value)
    assert (found.value.units, found.value.cell_methods) == (label, f"time: {statistic}")


@pytest.mark.parametrize(
    ("name", "attrs", "nature"),
    [
        ("tp", {"units": "m", "long_name": "Total precipitation"}, Nature.AMOUNT),
        ("sf", {"units": "m of water equivalent", "long_name": "Snowfall"}, Nature.AMOUNT),
        ("x", {"units": "m", "cell_methods": "time: sum"}, Nature.AMOUNT),
        ("x", {"units": "J m-2"}, Nature.AMOUNT),
        ("sea_level", {"units": "mm"}, Nature.STATE),
        ("drainage_level", {"units": "m"}, Nature.STATE),
        ("x", {"units": "kg m-2", "standard_name": "surface_snow_amount"}, Nature.STATE),
        ("x", {"units": "cm +NAP"}, Nature.STATE),
        ("x", {"units": "ug m-3"}, Nature.STATE),
        ("x", {"units": "mg/l"}, Nature.STATE),
        ("x", {"units": "g/kg"}, Nature.STATE),
        ("sfcWind", {"units": "m s-1"}, Nature.STATE),
        ("wind_power", {"units": "MW"}, Nature.RATE),
        ("x", {"units": "hPa"}, Nature.STATE),
        ("x", {"units": "mm/month"}, Nature.UNKNOWN),
    ],
)
def test_names_tell_rain_from_levels(name, attrs, nature):
    assert nature_of(attrs, name) is nature


def test_depth_and_intensity_lead_to_each_other():
    flux = steady("1h", units="kg m-2 s-1", standard_name="precipitation_flux", long_name="rain")
    depth, rate = (
        flux.extremes.block_maxima(durations=["1h", "1D"], statistic=statistic).value
        for statistic in ("sum", "mean")
    )
    assert (depth.standard_name, depth.long_name) == ("precipitation_amount", "sliding sum of rain")
    xr.testing.assert_identical(rate.extremes.to_depth(), depth.assign_attrs(statistic="sum"))
    xr.testing.assert_allclose(depth.extremes.to_intensity("kg m-2 s-1"), rate)
    xr.testing.assert_identical(depth.extremes.to_depth(), depth)
    in_mm = depth.isel(duration=1).extremes.to_intensity("mm/h")
    np.testing.assert_allclose(in_mm, 7200)
    assert in_mm.units == "mm/h"


def test_a_dataset_and_a_tree_convert():
    depth = xr.DataArray([6.0, 12], {"duration": pd.to_timedelta(["30min", "6h"])})
    levels = xr.Dataset({"rain": depth.assign_attrs(units="mm")})
    tree = xr.DataTree.from_dict({"site": levels}).extremes.to_intensity()
    np.testing.assert_allclose(tree["site"].rain, [12, 2])
    xr.testing.assert_allclose(tree.extremes.to_depth()["site"].to_dataset(), levels)
