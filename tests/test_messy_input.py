import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import daily_noise, series

import xr_extremes as xe

CALLS = {
    "maxima": lambda da: da.extremes.return_level(50, dist="gumbel"),
    "peaks": lambda da: da.extremes.return_level(50, dist="exponential"),
    "tail": lambda da: da.extremes.return_level(50, dist="weibull-tail"),
    "scedasis": lambda da: xe.spatial.scedasis(da, bandwidth=0.2).relative_rate,
    "pairs": lambda da: xe.spatial.extremal_coefficient(da).theta,
}


@pytest.fixture(params=CALLS)
def call(request):
    return CALLS[request.param]


@pytest.fixture
def clean():
    return daily_noise(cells=4).astype("f4").astype(float)


def read_only(da):
    (values := da.values.copy()).flags.writeable = False
    return da.copy(data=values)


def quantity(da):
    import pint

    return da.copy(data=pint.UnitRegistry(force_ndarray_like=True).Quantity(da.values, "m/s"))


def stacked(da):
    return da.assign_coords(a=("cell", [0, 0, 1, 1]), b=("cell", [0, 1, 0, 1])).set_index(
        cell=["a", "b"]
    )


FORMS = {
    "float32": lambda da: da.astype("f4"),
    "big-endian": lambda da: da.copy(data=da.values.astype(">f8")),
    "read-only": read_only,
    "strided": lambda da: da.copy(data=da.values.repeat(2, axis=1)[:, ::2]),
    "pint": quantity,
    "stacked": stacked,
    "time zone": lambda da: da.assign_coords(
        time=da.indexes["time"].tz_localize("UTC").tz_convert("Europe/Amsterdam")
    ),
    "odd names": lambda da: da.rename("wind süd").rename(cell="meet punt", time="tijd é"),
    "own sector": lambda da: da.rename(cell="sector"),
    "own bound": lambda da: da.rename(cell="bound"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_answer(clean, call, form):
    np.testing.assert_allclose(call(FORMS[form](clean)), call(clean), 1e-12)


def test_case_j_integers_equal_floats(clean, call):
    whole = (1000 * clean).astype("i4")
    np.testing.assert_allclose(call(whole), call(whole.astype(float)), 1e-12)


@pytest.mark.parametrize("fill", [-9999.0, 9.96921e36, "_FillValue", "missing_value"])
def test_case_j_fill_values_are_gaps(clean, call, fill):
    gap = (clean.time.dt.year == 2003) & (xr.ones_like(clean) > 0).cumsum("cell").isin([1])
    expected = call(clean.where(~gap))
    if isinstance(fill, str):
        found = call(clean.where(~gap, 77).assign_attrs({fill: 77.0}))
    else:
        with pytest.warns(xe.ExtremesWarning, match="365 values.*fill"):
            found = call(clean.where(~gap, fill))
    np.testing.assert_allclose(found, expected, 1e-12)


REFUSED = {
    "repeated.*drop_duplicates": lambda da: xr.concat([da, da[-5:]], "time"),
    "undecoded.*decode_cf": lambda da: da.assign_coords(
        time=("time", np.arange(len(da)), {"units": "days since 2000-1-1"})
    ),
    "Both.*dim=": lambda da: da.rename(cell="issued").assign_coords(
        issued=pd.date_range("2000", periods=4)
    ),
    "empty along 'cell'": lambda da: da[:, :0],
    "empty along 'time'": lambda da: da[:0],
    "'event'.*rename": lambda da: da.rename(cell="event"),
    "not real numbers": lambda da: da > 5,
}


@pytest.mark.parametrize("message", REFUSED)
def test_case_i_the_cause_and_the_cure(clean, call, message):
    with pytest.raises(ValueError, match=message):
        call(REFUSED[message](clean))


@pytest.mark.parametrize("dist", ["gumbel", "exponential", "gw"])
def test_case_i_one_season_or_too_short(clean, dist):
    with pytest.raises(ValueError, match="months="):
        clean[clean.time.dt.month.isin(range(5, 11))].extremes.fit(dist)
    with pytest.raises(ValueError, match="too short"):
        clean[:3].extremes.fit(dist)


def test_a_stamp_at_the_end_of_its_interval(clean):
    clean[365] = 99  # 31 December
    day = np.timedelta64(1, "D")
    ds = clean.assign_coords(
        time=("time", clean.time.values + day, {"bounds": "edges"})
    ).to_dataset()
    ds["edges"] = (("time", "side"), np.column_stack([clean.time, clean.time + day]))
    ds["direction"] = xr.zeros_like(ds.wind)
    np.testing.assert_array_equal(
        ds.extremes.block_maxima().value, clean.extremes.block_maxima().value
    )
    found = ds.extremes.return_level(9, dist="gumbel", direction="direction").wind[0]
    np.testing.assert_array_equal(found, clean.extremes.return_level(9, dist="gumbel"))


def test_directions_are_matched_by_label(clean):
    bearing = series(np.random.default_rng(0).uniform(0, 360, clean.shape), "D")
    expected = clean.extremes.block_maxima(direction=bearing)
    xr.testing.assert_identical(clean.extremes.block_maxima(direction=bearing[::-1].T), expected)
    with pytest.raises(ValueError, match="other 'time' coordinates.*reindex_like"):
        clean.extremes.block_maxima(direction=bearing[::2])
    with pytest.raises(ValueError, match="rename or select"):
        clean.extremes.block_maxima(direction=bearing.rename(cell="mast"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dist": "GEV"}, "Did you mean 'gev'"),
        ({"dist": "gumble"}, "Did you mean 'gumbel'"),
        ({"rate": 3}, "does not apply.*peaks"),
        ({"dist": "gpd", "freq": "MS"}, "does not apply"),
        ({"dist": "gumbel", "shape": 0.1}, "does not apply"),
        ({"month": [1]}, "Did you mean 'months'"),
        ({"method": "lsq"}, "not available for dist='gev'"),
        ({"periods": 1}, "too short"),
        ({"periods": "100"}, "must be a number"),
        ({"ci": 95}, "such as 0.95"),
        ({"ci": 0.9, "interval": "exact"}, "not available"),
        ({"ci": 0.9, "replicates": 10**7}, "100,000"),
        ({"dist": "gpd", "separation": 96}, "unit"),
        ({"dist": "gpd", "separation": "96"}, "unit"),
        ({"dist": "gpd", "rate": 2, "quantile": 0.9}, "one of them"),
        ({"dist": "gw", "fraction": 5}, "between 0 and 1"),
        ({"months": [13]}, "1 to 12"),
        ({"sectors": 8}, "needs direction="),
        ({"trend": "linear"}, "at="),
        ({"pool": "member"}, "not available"),
    ],
)
def test_bad_arguments_fail_before_any_computation(clean, options, message, no_compute):
    with no_compute(), pytest.raises(ValueError, match=message):
        clean.chunk().extremes.return_level(**{"periods": 50} | options)


def test_a_threshold_above_all_data(clean):
    with pytest.raises(ValueError, match="beyond all data"):
        clean.extremes.return_level(50, dist="gpd", threshold=1000)


@pytest.mark.parametrize(
    "options", [{"dist": "exponential"}, {"dist": "weibull-tail"}, {"freq": "MS"}]
)
def test_case_i_one_season_padded_with_gaps(clean, options):
    summer = clean.time.dt.month.isin(range(5, 11))
    with pytest.warns(xe.ExtremesWarning, match="months="):
        clean.where(summer).extremes.fit(**options)
    with pytest.raises(ValueError, match="months="):
        clean[summer].extremes.fit(**options)


def test_observed_years_are_never_invented(clean):
    with pytest.raises(ValueError, match="longer than the time between"):
        clean.extremes.peaks(step="7D")
    np.testing.assert_allclose(clean.extremes.peaks(step="26h").years, 12)
    with pytest.warns(xe.ExtremesWarning, match="no regular step"):
        clean[clean[:, 0] > 15, 0].extremes.peaks(threshold=15)


@pytest.mark.parametrize(
    "options", [{}, {"dist": "gpd"}, {"threshold": "min_annual_max", "dist": "gpd"}]
)
def test_one_series_stays_lazy(clean, options, no_compute):
    with no_compute():
        lazy = clean[:, 0].chunk(1000).extremes.return_level(50, ci=0.9, **options)
    np.testing.assert_allclose(lazy, clean[:, 0].extremes.return_level(50, ci=0.9, **options))


@pytest.mark.parametrize("packed", [False, True])
def test_values_outside_the_valid_range_are_reported(clean, call, packed):
    clean.attrs["valid_range"] = np.array([0, 7500], "i2") if packed else [0.0, 75.0]
    clean.encoding = {"scale_factor": 0.01}
    call(clean)
    clean[100, 0] = 99.9
    with pytest.warns(xe.ExtremesWarning, match="valid range"):
        call(clean)


def test_a_rain_day_that_ends_in_the_morning(clean):
    clean[365] = 99  # from 06:00 on 31 December
    start, day = clean.time.values + np.timedelta64(6, "h"), np.timedelta64(1, "D")
    ds = clean.assign_coords(time=("time", start + day, {"bounds": "edges"})).to_dataset()
    ds["edges"] = (("time", "side"), np.column_stack([start, start + day]))
    found = ds.extremes.block_maxima(direction=xr.zeros_like(ds.wind).rename("bearing")).value.isel(
        sector=0
    )
    np.testing.assert_array_equal(found, clean.extremes.block_maxima().value)


def test_text_is_no_truth_value(clean):
    with pytest.raises(ValueError, match="True or False"):
        clean.extremes.fit(minima="False")


def test_a_direction_to_is_pointed_out(clean):
    to = xr.zeros_like(clean).assign_attrs(standard_name="wind_to_direction")
    with pytest.warns(xe.ExtremesWarning, match="goes to"):
        clean.extremes.block_maxima(direction=to)


def test_members_of_one_season_need_months():
    members = series(np.random.default_rng(0).exponential(size=(120, 200)), "D", "2000-11-01")
    with pytest.raises(ValueError, match=r"months=\[1, 2, 11, 12\]"):
        members.extremes.peaks(4, pool="cell")
    assert members.extremes.peaks(4, pool="cell", months=[11, 12, 1, 2]).years == 200
