"""Ranges and labels that may not hold, time spans with codes, and labelled options."""

import geopandas
import numpy as np
import pint
import pytest
import xarray as xr

import xr_extremes as xe

TIME = xr.date_range("1981", "2000-12-31")
GUSTS = xr.DataArray(
    np.random.default_rng(0).gumbel(10, 3, TIME.size).round(), {"time": TIME}, name="gust"
)
LATE = GUSTS.time.dt.year > 1995


def labelled(value, units):
    return xr.DataArray(value, attrs={"units": units})


def level(data, dist="gumbel", **options):
    return float(data.extremes.return_level(50, dist=dist, **options))


@pytest.mark.parametrize("chunk", [None, 100, 2000])
@pytest.mark.parametrize(("factor", "offset"), [(1.944, 0), (3.6, 0), (10, 0), (1, -12.15)])
def test_a_stale_range_cuts_nothing(factor, offset, chunk):
    data = (factor * GUSTS + offset).assign_attrs(valid_range=[0, 60.0])
    with pytest.warns(xe.RecordWarning, match="taken as data"):
        found = level(data.chunk(chunk) if chunk else data)
    assert found == pytest.approx(factor * level(GUSTS) + offset)


@pytest.mark.parametrize("chunk", [None, 100])
@pytest.mark.parametrize("code", [-1, -5, 99.9, 255, 9999])
@pytest.mark.parametrize("steps", [[500], slice(500, 1500)])
def test_codes_beside_true_values_beyond_a_stale_range(code, steps, chunk):
    data = (1.944 * GUSTS).assign_attrs(valid_range=[0, 60.0])
    data[steps] = code
    with pytest.warns(xe.RecordWarning, match="valid range"):
        found = level(data.chunk(chunk) if chunk else data)
    assert found == pytest.approx(level(data.where(data != code).drop_attrs()))


def test_a_short_range_in_unpacked_units():
    data = GUSTS.assign_attrs(valid_range=np.array([0, 100], "i2"))
    data.encoding = {"dtype": "i2", "scale_factor": 0.1}
    with pytest.warns(xe.RecordWarning, match="taken as data"):
        assert level(data) == level(GUSTS)


def test_a_lost_packing_is_quiet_on_sound_data():
    assert level(GUSTS.assign_attrs(valid_range=np.array([0, 7500], "i2"))) == level(GUSTS)


@pytest.mark.parametrize("unit", ["days", "hours", "seconds"])
@pytest.mark.parametrize(
    ("code", "attrs"),
    [(-1, {"valid_min": np.int16(0)}), (70, {"valid_max": np.int16(60)}), (-9999, {})],
)
def test_codes_among_time_spans(tmp_path, unit, code, attrs):
    stored = GUSTS.where(~LATE, code).astype("i2").assign_attrs(attrs, units=unit)
    stored.to_netcdf(tmp_path / "spans.nc")
    spans = xr.load_dataarray(tmp_path / "spans.nc", decode_timedelta=True)
    right = level(GUSTS.where(~LATE)) / {"days": 1, "hours": 24, "seconds": 86400}[unit]
    for data in (spans, spans.chunk(2000), *([spans.drop_encoding()] if code < 0 else [])):
        with pytest.warns(xe.RecordWarning, match="1827 values"):
            assert level(data) == pytest.approx(right, 1e-5)


@pytest.mark.parametrize("threshold", [0, 20])
def test_a_threshold_under_all_excesses_is_quiet(threshold):
    excess = np.random.default_rng(1).exponential(2, TIME.size)
    fit = GUSTS.copy(data=threshold + excess).extremes.fit(
        "exponential", threshold=threshold, separation=None
    )
    assert float(fit.sigma) == pytest.approx(excess.mean())


def test_a_converted_level_that_is_merely_rare_or_common_is_quiet():
    fit = xe.from_parameters("gumbel", mu=28, sigma=2, units="m s-1")
    periods = fit.extremes.return_period([labelled(30, "kt"), labelled(200, "kt")])
    np.testing.assert_allclose(periods, fit.extremes.return_period([15.43333, 102.88889]), 1e-4)


def test_labelled_zeros():
    hours = GUSTS.where(~LATE, GUSTS // 3).resample(time="YS").max()
    spans = hours.astype(int).astype("m8[h]")
    right = level(hours, zeros=12)
    assert right != level(hours, zeros=False)
    assert 24 * level(spans, zeros=np.timedelta64(12, "h")) == pytest.approx(right)
    assert level(hours.assign_attrs(units="mm"), zeros=labelled(1.2, "cm")) == right


@pytest.mark.parametrize("given", [labelled, pint.Quantity])
def test_labelled_durations_and_rates(given):
    def peaks(**options):
        return level(GUSTS, "exponential", **options)

    assert peaks(separation=given(240, "h")) == peaks(separation="10D")
    assert peaks(rate=given(1 / 36.525, "1/day")) == peaks(rate=10)
    assert peaks(step=given(24, "h")) == peaks()
    maxima = GUSTS.resample(time="YS").max()
    assert level(maxima.drop_vars("time"), step=given(1, "year")) == pytest.approx(level(maxima))
    scans = [GUSTS.extremes.separation_scan(one) for one in (given([48, 96], "h"), ["2D", "4D"])]
    xr.testing.assert_equal(*scans)
    with pytest.raises(ValueError, match="different things"):
        peaks(separation=given(3, "m"))


@pytest.mark.parametrize("chunks", [{"site": 1}, {"time": 1000}])
def test_detrending_keeps_the_chunks(chunks):
    data = GUSTS * xr.DataArray([1.0, 2.0], dims="site")
    lazy = xe.water.detrend(data.chunk(chunks))
    assert lazy.chunks == data.chunk(chunks).chunks
    xr.testing.assert_allclose(lazy, xe.water.detrend(data))


def test_only_our_own_layer_is_replaced_unasked(tmp_path):
    site = xr.DataArray([1.0], {"lon": ("s", [5.0]), "lat": ("s", [52.0])}, "s", "wind")
    site.extremes.to_vector(path := tmp_path / "site.gpkg")
    (2 * site).extremes.to_vector(path)
    assert geopandas.read_file(path).wind.item() == 2
    geopandas.read_file(path).rename(columns={"wind": "own"}).to_file(path, layer="site")
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match="layer="):
        site.extremes.to_vector(path)
    assert path.read_bytes() == before
