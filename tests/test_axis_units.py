"""The size of the units of a grid's axes."""

import importlib

import pytest
import xarray as xr

from xr_extremes.geo.roles import metres_in


def size(units):
    return metres_in(xr.Variable((), 0, {"units": units}))


def test_the_usual_units_need_no_pint(monkeypatch):
    monkeypatch.delattr(importlib.import_module("xr_extremes.units.conversion"), "_size")
    assert [size(units) for units in ("m", "Meters", "KM", "0.3048 metre")] == [1, 1, 1e3, 0.3048]
    assert not any(map(size, ["", "1", "degrees_east", "degree_N", "degrees", "rad", "m s-1"]))


def test_other_units():
    found = [size(units) for units in ("ft", "US_survey_foot", "cm")]
    assert found == pytest.approx([0.3048, 1200 / 3937, 0.01], rel=1e-12)
    assert size("K") is None
