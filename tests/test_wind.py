import numpy as np
import pytest
import xarray as xr

import xr_extremes as xe
from xr_extremes import wind


def field(values, units):
    return xr.DataArray(values, dims="x", attrs={"units": units})


def test_published_figures():
    found = wind.pseudo_wind_from_stress(field([0.0, 1, 3], "N m**-2"))
    np.testing.assert_allclose(found, [0, 19.4381, 29.4486], atol=5e-5)
    found = wind.pseudo_wind_from_charnock(field([0.0, 25], "m/s"), 0.03)
    np.testing.assert_allclose(found, [0, 26.6209], atol=5e-5)
    for over, expected in {"land": 17.0324, "water": 18.5469}.items():
        found = wind.potential_wind(field([0.0, 15], "m s-1"), field([25, 25], "cm"), over=over)
        np.testing.assert_allclose(found, [0, expected], atol=5e-5)


def test_roughness_of_pseudo_wind_is_charnocks():
    stress = field([0.1, 1, 5], "Pa")
    roughness = wind.roughness_from_stress(stress, wind.pseudo_wind_from_stress(stress))
    np.testing.assert_allclose(roughness, 0.0185 * stress / 1.21 / 9.81)


def test_directions_are_where_the_wind_comes_from():
    found = wind.speed_and_direction(field([0, -3, 0, 3], "m s-1"), field([-2, 0, 2, 4], "m s-1"))
    np.testing.assert_allclose(found.wind_direction, [0, 90, 180, 216.8699], atol=1e-4)
    np.testing.assert_allclose(found.wind_speed, [2, 3, 2, 5])


def test_lazy_and_single_precision_stay_so(no_compute):
    speed = field(np.float32([10, 20]), "knots")
    with no_compute():
        found = wind.potential_wind(speed.chunk(), 0.03)
    assert (found.dtype, found.units) == (np.float32, "m s-1")
    np.testing.assert_allclose(found, speed * 1852 / 3600, 1e-6)


def test_wrong_units_are_refused():
    with pytest.raises(ValueError, match="not those of a stress"):
        wind.pseudo_wind_from_stress(field([1.0], "N m**-2 s"))


def test_fill_values_and_packing_do_not_become_storms():
    u = xr.DataArray([3.0, -999, 6], dims="time")
    with pytest.warns(xe.ExtremesWarning, match="fill"):
        speed = xe.wind.speed_and_direction(u, 0 * u + 4).wind_speed
    np.testing.assert_allclose(speed, [5, np.nan, np.hypot(6, 4)])
    packed = xr.DataArray([300, 77], dims="time", attrs={"scale_factor": 0.01, "_FillValue": 77})
    np.testing.assert_allclose(xe.wind.speed_and_direction(packed, 4.0).wind_speed, [5, np.nan])


def test_components_must_belong_together():
    u = xr.DataArray(np.ones(3), {"x": [0, 1, 2]})
    for message, other in {
        "staggered": u.rename(x="x_stag"),
        "different coordinates": u[1:],
        "eastward one first": u.assign_attrs(standard_name="eastward_wind"),
    }.items():
        with pytest.raises(ValueError, match=message):
            xe.wind.speed_and_direction(u, other)
    with pytest.warns(xe.ExtremesWarning, match="relative to the grid"):
        xe.wind.speed_and_direction(u.assign_attrs(standard_name="x_wind"), u)


@pytest.mark.parametrize(
    ("units", "speed"),
    [("meter second-1", 36), ("m/sec", 36), ("kilometres per hour", 10), ("m s**-1", 36)],
)
def test_spellings_of_a_speed(units, speed):
    found = xe.wind.speed_and_direction(xr.DataArray(36.0, attrs={"units": units}), 0.0)
    np.testing.assert_allclose(found.wind_speed, speed)
