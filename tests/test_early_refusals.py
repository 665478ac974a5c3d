"""Case X3: an option that no record could suit is refused before the record is read."""

import numpy as np
import pytest
from builders import annual, daily_noise
from xarray.backends import BackendArray
from xarray.core.indexing import LazilyIndexedArray


class Unreadable(BackendArray):
    def __init__(self, like):
        self.shape, self.dtype = like.shape, like.dtype

    def __getitem__(self, key):
        raise AssertionError("the record was read")


@pytest.mark.parametrize(
    ("call", "options", "cause"),
    [
        ("record_length_scan", {"lengths": range(1, 202)}, "up to 200"),
        ("record_length_scan", {"lengths": [3.5]}, "whole numbers"),
        ("record_length_scan", {"lengths": 0}, "whole numbers"),
        ("record_length_scan", {"period": [10, 50]}, "one period"),
        ("threshold_scan", {"dist": "gev"}, "dist="),
        ("threshold_scan", {"method": "best"}, "method="),
        ("threshold_scan", {"ci": 95}, "ci="),
        ("separation_scan", {"periods": -1}, "periods="),
        ("fraction_scan", {"ci": 95}, "ci="),
        ("shape_sensitivity", {"periods": 0}, "periods="),
        ("trend_test", {"alpha": 5}, "alpha="),
        ("record_check", {"pick": "lowest"}, "pick="),
        ("record_check", {"storm_separation": "long"}, "storm_separation="),
    ],
)
def test_refused_before_reading(call, options, cause, no_compute):
    record = daily_noise()
    in_a_file = record.copy(data=LazilyIndexedArray(Unreadable(record)))
    for data in (in_a_file, record.chunk(cell=1)):
        with no_compute(), pytest.raises(ValueError, match=cause):
            getattr(data.extremes, call)(**options)


@pytest.mark.parametrize("years", [202, 203, 260])
def test_a_long_record_gets_200_lengths(years):
    maxima = annual(np.random.default_rng(0).gumbel(20, 2, years))
    scan = maxima.extremes.record_length_scan(dist="gumbel", method="pwm")
    assert np.unique(scan.length).size == 200
    assert scan.length.values[[0, -1]].tolist() == [3, years]
    np.testing.assert_allclose(scan["mean"].sel(length=years), scan.whole)
