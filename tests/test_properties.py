"""What must hold for every model and method."""

import numpy as np
import pytest
import xarray as xr
from builders import daily_noise
from hypothesis import given, settings
from hypothesis import strategies as st

from xr_extremes.models.table import MODELS

PERIODS = [5, 50, 5000]
SAMPLING = {"blocks": {}, "peaks": {"rate": 4}, "top": {"fraction": 0.03}}
CASES = [(model, method) for model in MODELS for method in model.estimators]


@pytest.mark.filterwarnings("ignore::xr_extremes.ExtremesWarning")
@pytest.mark.parametrize(
    ("model", "method"), CASES, ids=[f"{m.name}-{m.sampling}-{e}" for m, e in CASES]
)
@settings(max_examples=4)
@given(seed=st.integers(0, 1000), factor=st.floats(1e-6, 1e6), datum=st.floats(-50, 1000))
def test_invariants(model, method, seed, factor, datum):
    options = {"dist": model.name, "method": method, **SAMPLING[model.sampling]}
    record = daily_noise(years=25, seed=seed)
    original = record.copy(deep=True)
    fit = record.extremes.fit(**options)
    bounded = fit.extremes.return_level(PERIODS, ci=0.9)
    levels = bounded.sel(bound="estimate", drop=True)
    good = fit.status.values == 0
    assert good.any()

    def assert_same(found, expected=levels):
        np.testing.assert_allclose(found.transpose(*expected.dims), expected, 1e-7)

    def of(data, **more):
        return data.extremes.return_level(PERIODS, **options, **more)

    assert (levels.diff("return_period")[:, good] > 0).all()
    assert ((bounded[:, 1] <= levels) & (levels <= bounded[:, 2]))[:, good].all()
    assert_same(fit.extremes.return_period(levels), levels.return_period + 0 * levels)
    assert_same(of(record * factor) / factor)
    if not model.logarithmic:
        assert_same(of(record + datum) - datum)
    assert_same(of(record.T.copy(data=record.values.T.copy())))
    assert_same(of(record[:, 1:2]), levels[:, 1:2])
    assert_same(-of(-record, minima=True, ci=0.9)[:, [0, 2, 1]], bounded)
    xr.testing.assert_identical(record, original)
