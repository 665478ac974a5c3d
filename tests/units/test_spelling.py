import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xr_extremes.units import Units, UnitsError, conversion, is_temperature
from xr_extremes.units.vocabulary import WORDS

KNOT = 1852 / 3600
# One of the first is so many of the second.
SIZES = [
    *(
        (text, "km/h", 3.6)
        for text in ["m s-1", "m s**-1", "m/s", "m.s-1", "m s^-1", "ms-1", "M/S"]
    ),
    *(
        (text, "km h-1", 3.6)
        for text in ["metres per second", "m·s⁻¹", "[m/s]", "meter_per_second"]
    ),
    *((text, "m s-1", KNOT) for text in ["kt", "kts", "kn", "knots", "Knots", "KT"]),
    *((text, "Pa", 100) for text in ["hPa", "mb", "mbar", "millibars", "hpa"]),
    *((text, "m3 s-1", 0.3048**3) for text in ["cfs", "ft3/s", "ft^3 s^-1"]),
    *((text, "kg m-2 d-1", 86400) for text in ["kg m-2 s-1", "kg/m2/s", "kg/(m2 s)", "kgm-2s-1"]),
    *((text, "rad", np.pi / 180) for text in ["degrees_north", "degree_true", "deg", "°", "degT"]),
    ("mph", "m/s", 0.44704),
    ("cms-1", "m/s", 0.01),
    ("cms", "l/s", 1000),
    ("m3s-1", "ML/day", 86.4),
    ("mm/hr", "mm/day", 24),
    ("mm/3h", "mmday-1", 8),
    ("inches", "mm", 25.4),
    ("0.1 m/s", "m/s", 0.1),
    ("0.3048 metre", "ft", 1),
    ("Nm-2", "hPa", 0.01),
    ("%", "1", 0.01),
    ("g/kg", "kg kg-1", 0.001),
    ("ppm", "mol mol-1", 1e-6),
    ("µg/m³", "kg m-3", 1e-9),
    ("cm+NAP", "m NAP", 0.01),
    ("(m s-1)^2", "km2 h-2", 3.6**2),
    ("degC day", "K h", 24),
    ("delta_degF", "degC", 5 / 9),
    ("a", "days", 365.25),
    ("furlongs of foam", "furlongs of foam", 1),
]
CELSIUS = ["degC", "deg C", "C", "°C", "degrees_Celsius", "degree_C", "Celsius", "(°C)", "℃"]


@pytest.mark.parametrize(("source", "target", "size"), SIZES)
def test_sizes(source, target, size):
    assert conversion(Units(source), Units(target)) == (pytest.approx(size, 1e-12), 0)


@pytest.mark.parametrize("text", CELSIUS)
def test_temperatures(text):
    assert conversion(Units(text), Units("K")) == pytest.approx((1, 273.15))
    assert conversion(Units(text), Units("deg F")) == pytest.approx((1.8, 32))
    assert conversion(Units(text), Units("F", difference=True)) == pytest.approx((1.8, 0))
    assert is_temperature(text)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("m+NAP", "m"),
        ("m+NAP", "m TAW"),
        ("ms-1", "s-1"),
        ("kt", "kg"),
        ("nm", "m"),
        ("mcm", "m"),
        ("Mm3", "m3"),
        ("gpm", "m"),
        ("degree", "1"),
        ("deg C", "degree"),
        ("degree_days", "days"),
        ("kg/m2 s", "kg m-2 s"),
        ("m 2", "m"),
        ("mm/month", "mm/day"),
        ("kg m-2", "mm"),
        ("mol/mol", "kg/kg"),
        ("Bft", "m/s"),
        ("days since 2000-01-01", "days"),
    ],
)
def test_what_is_in_doubt_is_refused(source, target):
    with pytest.raises(UnitsError):
        conversion(Units(source), Units(target))


def test_pint_knows_every_word():
    for word in WORDS:
        assert conversion(Units(f"2 {word}"), Units(f"1 {word}"))[0] == pytest.approx(2), word


FACTORS = st.lists(
    st.tuples(
        st.sampled_from([("km", "ft"), ("h", "s"), ("kg", "g"), ("hPa", "bar"), ("kt", "knot")]),
        st.sampled_from(["", "2", "-1", "^-2", "**3"]),
    ),
    min_size=1,
    max_size=3,
)


@given(FACTORS, st.sampled_from([" ", ".", "/"]))
def test_products_agree_with_udunits(factors, joint):
    udunits = pytest.importorskip("cf_units")
    joint = " " if joint == "." and len(factors) > 2 else joint
    one, other = (joint.join(pair[i] + power for pair, power in factors) for i in (0, 1))
    expected = udunits.Unit(one).convert(1.0, udunits.Unit(other))
    assert conversion(Units(one), Units(other))[0] == pytest.approx(expected, rel=1e-9, abs=0)


def test_pint_is_imported_late_and_its_registry_is_left_alone():
    code = """
import sys, xr_extremes
from xr_extremes.units import size_in
assert size_in("m/s", "m s**-1") == size_in("degrees", "degree") == 1
assert "pint" not in sys.modules
import pint
before = pint.get_application_registry().get()
assert size_in("km", "m") == 1000
assert pint.get_application_registry().get() is before
"""
    subprocess.run([sys.executable, "-c", code], check=True)
