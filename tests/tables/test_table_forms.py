"""Files as people save them give the same Dataset as a clean one."""

import datetime as dt
import gzip
import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from table_files import opened, workbook

import xr_extremes as xe
from xr_extremes.geo.sites import find_sites

HEAD = "station,date,level (cm)\n"
BODY = "007,2024-01-31,1234.5\n007,2024-02-01,-2.25\n12,2024-01-31,\n12,2024-02-01,3\n"
CLEAN = HEAD + BODY
DATES = pd.to_datetime(["2024-01-31", "2024-02-01"])
LEVELS = [[1234.5, np.nan], [-2.25, 3]]
DUTCH = CLEAN.replace(",", ";").replace(".", ",")


def dated(form):
    return re.sub(r"2024-\d\d-\d\d", lambda day: f"{pd.Timestamp(day[0]):{form}}", CLEAN)


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return content.getvalue()


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page in a title": ("Données\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(a=HEAD + BODY[:43], b=HEAD + BODY[43:], README="About these data"),
    **{
        f"ends {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n")
    },
    **{f"sep {sep!r}": CLEAN.replace(",", sep) for sep in (";", "\t", "|", " , ")},
    "sep line": "sep=;\n" + DUTCH,
    "decimal comma": DUTCH,
    **{f"thousands {sign!r}": DUTCH.replace("1234", f"1{sign}234") for sign in ". '\xa0\u202f"},
    "thousands comma": CLEAN.replace("1234.5", '"1,234.5"'),
    **{
        f"minus {x}": CLEAN.replace("-2.25", x)
        for x in ("\u22122.25", "(2.25)", "2.25-", "-225e-2")
    },
    **{f"gap {word}": CLEAN.replace(",\n", f",{word}\n") for word in ("NA", "n/a", "#N/A", "-")},
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "formula id": CLEAN.replace("007", '="007"'),
    "titles": 'Levels, 2024,,\n,,\n# a 5" gauge\nStation,7\nDate,2024-03-01\n' + CLEAN,
    "header as comment": "# " + CLEAN,
    "unit row": "station,date,level\n,yyyy-mm-dd,[cm]\n" + BODY,
    "units in cells": "station,date,level\n" + re.sub(r"(\d)\n", r"\1 cm\n", BODY),
    "unit column": "station,date,level,unit\n" + BODY.replace("\n", ",cm\n"),
    "footer": CLEAN + ",,\nTotal,,1235.25\nSource: the harbour master\n",
    "joined": "Levels\n" + HEAD + BODY[:43] + "Levels\n" + HEAD + BODY[43:],
    "repeated rows": CLEAN + BODY,
    "row numbers": "," + HEAD + "".join(f"{n},{x}\n" for n, x in enumerate(BODY.splitlines())),
    "order and case": "level [cm],DATE,Site_ID\n"
    + "".join(",".join(x.split(",")[::-1]) + "\n" for x in BODY.splitlines()[::-1]),
    **{
        form: dated(form)
        for form in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", '"%B %d, %Y"')
    },
    "local midnight": dated("%Y-%m-%dT00:00+01:00"),
    "date without a name": CLEAN.replace("date", "when"),
    "parts": dated("%d,%b,%Y").replace("date", "Day,Month,Year"),
    "day of year": dated("%Y,%j").replace("date", "year,doy"),
    "dates across": "station,2024-01-31,2024-02-01,2024-02-02\n007,1234.5,-2.25,\n12,,3,\n",
    "wide": "date,12 (cm),007 (cm)\n2024-01-31,,1234.5\n2024-02-01,3,-2.25\n",
    "wide with spaces": "date  12  007\n 2024-01-31  NA\t1234.5\n 2024-02-01  3  -2.25\n",
}
WITHOUT_UNITS = ("dates across", "wide with spaces")


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_result(form):
    ds = opened(FORMS[form], name="level").dropna("time", how="all")
    assert list(ds.data_vars) == ["level"]
    np.testing.assert_array_equal(ds.level, LEVELS)
    np.testing.assert_array_equal(ds.time, DATES)
    assert ds.station.values.tolist() == ["007", "12"]
    assert ds.level.attrs == ({} if form in WITHOUT_UNITS else {"units": "cm"})


@pytest.mark.parametrize(
    ("head", "row", "time"),
    [
        ("date,time", "2023-12-31,24:00", "2024-01-01"),
        ("date,hour", "20231231,24", "2024-01-01"),
        ("date,time", "2024-01-31,930", "2024-01-31 09:30"),
        ("time", "2024013109", "2024-01-31 09:00"),
        ("time", "1/31/2024 12:30 AM", "2024-01-31 00:30"),
        ("time", "2024-01-31T09:30:00.000-05:00", "2024-01-31 14:30"),
        ("Datum,Tijd", "31 mrt 2024,9:30:15", "2024-03-31 09:30:15"),
        ("#YY,MM,DD,hh,mm", "2024,01,31,09,50", "2024-01-31 09:50"),
        ("year,month", "1650,2", "1650-02-01"),
    ],
)
def test_times(head, row, time):
    ds = opened(f"{head},level\n{row},5\n")
    assert list(ds.data_vars) == ["level"]
    assert ds.time.values[0] == np.datetime64(time)


def test_two_digit_years_lie_in_the_past():
    ds = opened("date,level\n01-02-53,4.5\n", date_format="%d-%m-%y")
    assert ds.time.values[0] == np.datetime64("1953-02-01")


def test_years_and_months_across_the_top():
    ds = opened("station,lon,lat,2001,2002,2003\nA,4.1,52,1,2,3\nB,5,53,4,,6\n")
    np.testing.assert_array_equal(ds.value.sel(year=2003), [3, 6])
    np.testing.assert_array_equal(ds.lon, [4.1, 5])
    ds = opened("Year,Jan,Feb,Mar,Total\n2001,1,2,3,6\n2002,4,5,6,15\n")
    assert list(ds.data_vars) == ["value"]
    assert ds.value.sel(time="2002-02-01") == 5


def test_a_workbook_with_its_stations_on_another_sheet():
    rows = [["Levels", None, None, None], [None] * 4, ["Station", "Date", "Time", "Level"]]
    rows += [["007", dt.datetime(2024, 1, 31), dt.time(6), 1.234]]
    book = workbook(data=rows, places=[["id", "lon", "lat"], ["007", 4.125, 52.125]])
    ds = opened(book, book, sheet="data", stations_sheet=1)
    assert (ds.Level.item(), ds.lon.item(), ds.station.item()) == (1.234, 4.125, "007")
    assert ds.time.values[0] == np.datetime64("2024-01-31T06")


def test_only_quantities_get_a_level():
    level = np.random.default_rng(1).gumbel(size=30).round(2)
    table = pd.DataFrame({"year": range(1990, 2020), "level": level, "gmst": np.arange(30) / 20})
    table = table.assign(qc_flag=[1, 2] * 15, remarks=["", "ice", ""] * 10)
    found = opened(table.to_csv()).extremes.return_level(100)
    expected = xr.DataArray(level, {"year": table.year}, "year").extremes.return_level(100)
    assert list(found.data_vars) == ["level"]
    assert found.level.item() == pytest.approx(expected.item())


def test_a_station_is_not_dry_before_its_first_row():
    text = "station,time,rain\nA,2024-01-01,1\nA,2024-01-02,\nA,2024-01-04,2\nB,2024-01-04,3\n"
    rain = opened(text, absent=0, step="1D").rain
    np.testing.assert_array_equal(rain.T, [[1, np.nan, 0, 2], [np.nan, np.nan, np.nan, 3]])


def test_positions_in_a_projection():
    ds = opened(CLEAN, "code;x_km;y_km;Roughness\n12;155;463;0,03\n007;100,5;400;1\n", crs=28992)
    np.testing.assert_allclose(
        [one[1] for one in find_sites(ds.level).positions()], [5.387, 52.155], atol=1e-3
    )
    np.testing.assert_array_equal(ds.Roughness, [1, 0.03])


def test_stations_from_a_frame_name_columns_and_files():
    places = pd.DataFrame({"name": ["Windsor", "Rainham"], "Lat (S)": [1.5, 2], "lon": [3, 4]})
    wide = opened("year,Windsor,Rainham\n2001,5,6\n", places)
    files = opened(
        {"Windsor.csv": "year,value\n2001,5\n", "Rainham.txt": "YEAR,Value\n2001,6\n"}, places
    )
    xr.testing.assert_identical(wide, files)
    assert (wide.value.sel(station="Windsor"), wide.lat.sel(station="Windsor")) == (5, -1.5)


def test_a_pattern_and_a_name_with_brackets(tmp_path):
    (tmp_path / "a [1].csv").write_text(HEAD + BODY[:43])
    (tmp_path / "b.csv").write_text(HEAD + BODY[43:])
    np.testing.assert_array_equal(xe.open_table(tmp_path / "*.csv").level, LEVELS)
    assert xe.open_table(tmp_path / "a [1].csv").station == "007"


@pytest.mark.parametrize("pack", [lambda text: gzip.compress(text.encode()), lambda t: zipped(a=t)])
def test_the_size_limit_holds_after_unpacking(pack):
    with pytest.raises(ValueError, match="limit of 0.01 MB"):
        opened(pack(HEAD + BODY * 1000), max_megabytes=0.01)


@pytest.mark.parametrize("word", [">25", "25*", "1,5", "inf", "1_000", "2²", "12 34", "#DIV/0!"])
@pytest.mark.parametrize("line", [2, 5])
def test_a_word_among_numbers_is_never_a_gap(word, line):
    lines = CLEAN.replace(",", ";").splitlines()
    lines[line - 1] = lines[line - 1].rpartition(";")[0] + f";{word}"
    with pytest.raises(ValueError, match=r"line \d.*not a number"):
        opened("\n".join(lines) + "\n")


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    values=st.lists(st.integers(-9000, 10**8).map(lambda n: n / 100), min_size=1, max_size=8),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", ",,"]),
)
def test_what_pandas_writes_is_read_back(values, marks):
    table = pd.DataFrame({"level": values}, pd.date_range("2001", periods=len(values)))
    ds = opened(table.to_csv(sep=marks[0], decimal=marks[1]))
    np.testing.assert_array_equal(ds.level, values)
    np.testing.assert_array_equal(ds.time, table.index)


def test_rows_are_absent_only_within_the_span():
    ds = opened("year,snow\n2001,5\n2004,6\n", absent=0, span=("2003", "2005"))
    np.testing.assert_array_equal(ds.snow, [5, np.nan, 0, 6, 0])


def test_a_season_is_known_by_its_first_year():
    assert opened("water year,peak\n1990/91,5\n1991-1992,6\n").year.values.tolist() == [1990, 1991]


def test_units_in_a_comment_below_the_header():
    assert opened("#YY MM DD WSPD\n#yr mo dy m/s\n2020 01 01 5.1\n").WSPD.units == "m/s"


@pytest.mark.parametrize(
    "text", [CLEAN + "De", CLEAN + "12,2024-02", "date,h,\n2020-01-01,1,\n2020-01-02,1,5\n"]
)
def test_a_cut_or_shifted_row_is_refused(text):
    with pytest.raises(ValueError, match="fields"):
        opened(text)


def test_an_id_names_stations_unless_it_only_numbers_the_rows():
    assert dict(opened("id,year,h\nE1,2001,1\nE2,2002,2\n").sizes) == {"year": 2}
    assert opened("id,year,h\n1,2001,1\n2,2001,2\n").station.values.tolist() == ["1", "2"]
