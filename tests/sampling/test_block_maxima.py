import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise, series
from hypothesis import given
from hypothesis import strategies as st

from xr_extremes.sampling.engine import tiles


@pytest.fixture
def case_e():
    record = series(np.zeros(35064))
    for year, value in zip(range(2000, 2004), [2, 5, 4, 3], strict=True):
        record.loc[f"{year}-06-01T00"] = value
    record.loc["2000-12-31T12"] = 9
    return record


def test_case_e_the_last_day_belongs_to_its_year(case_e):
    sample = case_e.extremes.block_maxima()
    assert sample.value.values.tolist() == [9, 5, 4, 3]
    assert sample.time[0] == np.datetime64("2000-12-31T12")
    assert (sample.coverage == 1).all()


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian", "standard"])
def test_case_g_every_calendar_has_whole_years(calendar):
    years = 1000 if calendar == "360_day" else 8
    first = 1 if calendar != "standard" else 1579  # across the Gregorian reform
    time = xr.date_range(
        f"{first:04d}", f"{first + years - 1:04d}-12-30", calendar=calendar, use_cftime=True
    )
    values = np.random.default_rng(0).random(time.size)
    sample = xr.DataArray(values, {"time": time}).extremes.block_maxima()
    expected = pd.Series(values).groupby(np.array([t.year for t in time]))
    np.testing.assert_array_equal(sample.value, expected.max())
    assert (sample.coverage[:-1] == 1).all()
    assert sample.coverage[-1] == 1 or calendar != "360_day"
    dates = [t.year * 10_000 + t.month * 100 + t.day for t in time[expected.idxmax()]]
    np.testing.assert_array_equal(sample.time, dates)


VARIANTS = {
    **{n: lambda da, n=n: da.rename(time=n) for n in ("valid_time", "Time", "t", "date")},
    **{
        unit: lambda da, u=unit: da.assign_coords(time=da.time.values.astype(f"M8[{u}]"))
        for unit in ("s", "ms", "us", "ns")
    },
    "time last": lambda da: da.T.copy(data=np.ascontiguousarray(da.values.T)),
    "descending": lambda da: da[::-1],
    "shuffled": lambda da: da[np.random.default_rng(0).permutation(len(da))],
    "second time": lambda da: da.assign_coords(issued=da.time - np.timedelta64(200, "D")),
    "scalar time": lambda da: da.rename(time="valid_time").assign_coords(time=da.time.values[0]),
    "dates beside the dimension": lambda da: da.swap_dims(time="obs"),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("lazy", [False, True])
def test_case_h_any_time_axis_gives_the_same(variant, lazy):
    clean = daily_noise()
    record = VARIANTS[variant](clean)
    found = (record.chunk(1000) if lazy else record).extremes.block_maxima()
    # pandas 2 takes indexes in different units for unequal.
    found["block"] = found.block.astype(clean.time.dtype)
    xr.testing.assert_equal(found, clean.extremes.block_maxima())


def test_case_h_a_plain_year():
    clean = daily_noise(years=30)
    xr.testing.assert_equal(
        clean.groupby("time.year").max().extremes.return_level(50, dist="gumbel"),
        clean.extremes.return_level(50, dist="gumbel"),
    )


@given(
    freq=st.sampled_from(["YS", "YS-OCT", "YE-JUN", "2QS-OCT", "QS-DEC", "MS"]),
    minima=st.booleans(),
    gaps=st.sampled_from([0, 0.2, 0.6]),
    chunk=st.sampled_from([None, 17, 365, 1000]),
    order=st.sampled_from("CF"),
    seed=st.integers(0, 99),
)
def test_equals_pandas(freq, minima, gaps, chunk, order, seed):
    rng = np.random.default_rng(seed)
    values = np.asarray(rng.integers(0, 30, (1096, 3)), float, order=order)
    values[rng.random(values.shape) < gaps] = np.nan
    record = series(values, "D", start="2000-10-01")
    sample = (record.chunk(time=chunk, cell=2) if chunk else record).extremes.block_maxima(
        freq, min_coverage=0, minima=minima
    )
    sample = sample.compute()
    blocks = record.to_pandas().resample(freq)
    np.testing.assert_array_equal(sample.value.T, blocks.min() if minima else blocks.max())
    first = record.to_pandas()[0].dropna().resample(freq)
    np.testing.assert_array_equal(
        sample.time[0].dropna("block"),
        [(b.idxmin() if minima else b.idxmax()).to_datetime64() for _, b in first if b.size],
    )


def test_nan_and_absent_rows_are_the_same_gap():
    record = daily_noise()
    gap = ((record.time.dt.year == 2003) & (record.time.dt.month < 5)) | (
        record.time.dt.year == 2006
    )
    masked = record.where(~gap).extremes.block_maxima()
    xr.testing.assert_identical(masked, record[~gap.values].extremes.block_maxima())
    assert masked.value.isnull().all("cell").values.nonzero()[0].tolist() == [3, 6]
    assert masked.coverage[0, 3] == pytest.approx(245 / 365)
    assert record.where(~gap).extremes.block_maxima(min_coverage=0.5).value[:, 3].notnull().all()


@pytest.mark.parametrize(("months", "freq"), [([12, 1, 2], "YS-DEC"), ([3, 4, 9], "YS")])
def test_a_season_stays_in_one_block(months, freq):
    record = daily_noise()
    sample = record.extremes.block_maxima(months=months)
    expected = record.where(record.time.dt.month.isin(months)).resample(time=freq).max()
    np.testing.assert_array_equal(sample.value[:, 1:-1], expected.T[:, 1:-1])
    assert (sample.coverage[:, 1:-1] == 1).all()
    assert bool(sample.value[:, 0].isnull().all()) == (12 in months)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 0, 2, 3), (1, 2, 3, 0), (3, 2, 0, 1)])
@pytest.mark.parametrize("dtype", ["f4", "f8", ">f4", "i2"])
def test_any_memory_layout_in_many_tiles(order, dtype, monkeypatch):
    monkeypatch.setattr(tiles, "_TILE_VALUES", 5000)
    values = np.random.default_rng(0).integers(0, 9999, (1461, 2, 9, 40))
    dims = np.array(["time", "member", "y", "x"])[list(order)]
    stored = np.ascontiguousarray(values.transpose(order), dtype)
    record = xr.DataArray(stored, {"time": pd.date_range("2000", periods=1461)}, dims.tolist())
    for view in (record, record.isel(x=slice(3, 30)), record.isel(y=slice(None, None, -2))):
        found = view.transpose("x", "time", ...).extremes.block_maxima().value
        expected = view.groupby("time.year").max().rename(year="block")
        np.testing.assert_array_equal(found, expected.transpose(*found.dims))


@pytest.mark.parametrize("dims", [("time", "cell"), ("cell", "time")])
def test_a_file_is_read_in_pieces(dims, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "_TILE_VALUES", 1000)
    record = daily_noise().transpose(*dims)
    record.to_netcdf(tmp_path / "record.nc")
    with xr.open_dataset(tmp_path / "record.nc") as stored:
        xr.testing.assert_equal(stored.extremes.block_maxima(), record.extremes.block_maxima())
        assert not stored.wind.variable._in_memory


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"freq": "W"}, "YS-OCT"),
        ({"freq": "5MS"}, "divides a year"),
        ({"months": [13]}, "1 to 12"),
        ({"min_coverage": 80}, "0 to 1"),
        ({"dim": "tijd"}, "not a dimension"),
        ({"step": 3600}, "unit"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        daily_noise().extremes.block_maxima(**options)
