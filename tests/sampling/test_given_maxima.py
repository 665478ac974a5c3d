"""Annual values are their own sample, which is still the caller's to change."""

import numpy as np
import pytest
import xarray as xr

import xr_extremes as xe
from xr_extremes.record.lone_codes import is_spelled_as_code, lone_codes
from xr_extremes.sampling.engine import maxima

YEARS = xr.date_range("1991", periods=35, freq="YS")


def annual(cells):
    values = np.random.default_rng(0).gumbel(24, 2.5, (YEARS.size, cells))
    return xr.DataArray(values, {"time": YEARS}, ("time", "cell"), "wind")


LAYOUTS = {
    "one series": lambda: annual(1).isel(cell=0),
    "one box": lambda: annual(3),
    "several boxes": lambda: annual(16_000),
    "time last": lambda: annual(3).copy(data=np.asfortranarray(annual(3))),
    "single precision": lambda: annual(3).astype("float32"),
    "dask": lambda: annual(3).chunk(),
    "dask along time": lambda: annual(3).chunk(time=8),
}


@pytest.fixture(autouse=True)
def no_search(monkeypatch):
    """The kernel would take seconds to compile, ahead of a user's first level."""
    monkeypatch.setattr(maxima, "maxima_in", None)


@pytest.mark.parametrize("minima", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_sample_is_a_writable_copy(layout, minima):
    record = LAYOUTS[layout]()
    sample = record.extremes.block_maxima(minima=minima).compute().transpose("block", ...)
    np.testing.assert_array_equal(sample["value"], record)
    assert (sample["time"] == sample["block"]).all()
    assert (sample["coverage"] == 1).all()
    for name in ("value", "time", "coverage"):
        array = sample[name].values
        assert array.flags.writeable
        assert 0 not in array.strides
        assert not np.shares_memory(array, record.values)


@pytest.mark.parametrize("minima", [False, True])
def test_gaps_absent_years_and_fill_values_are_unobserved(minima):
    record = annual(3).drop_isel(time=[4, 5])
    record[7, 0], record[9, 1] = np.nan, -9999
    with pytest.warns(xe.RecordWarning, match="1 values .* undeclared fill values"):
        sample = record.extremes.block_maxima(minima=minima).transpose("block", ...)
    expected = record.where(record > 0).reindex(time=YEARS)
    np.testing.assert_array_equal(sample["value"], expected)
    np.testing.assert_array_equal(sample["coverage"], expected.notnull())
    np.testing.assert_array_equal(sample["time"].isnull(), expected.isnull())


@pytest.mark.parametrize("code", [999.9, -99.9])
def test_a_lone_code_is_reported_at_either_end(code):
    record = annual(3)
    record[7, 1] = code
    with pytest.warns(xe.RecordWarning, match=f"The value {code}"):
        record.extremes.block_maxima()


def test_a_code_is_known_whatever_else_is_there():
    codes, others = [-(2.0**32), -99.0, 32.767, 2.0**32], [np.nan, -np.inf, 1e12, 33.0]
    for code in codes:
        for other in others:
            assert is_spelled_as_code(np.array([code, other])).tolist() == [True, False]


def test_256_repeats_are_not_counted_as_none():
    sample = np.random.default_rng(0).gumbel(size=(2, 300))
    sample[0, :256], sample[1, 0] = 200.0, 201.0
    assert 200.0 in lone_codes(sample, None, sample[:, -2:])
