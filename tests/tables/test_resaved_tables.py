"""Tables that Excel, R, pandas or an editor has saved in a way of its own."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from table_files import opened, workbook

import xr_extremes as xe
from xr_extremes.warning import RecordWarning

KNMI = "# STN,YYYYMMDD,  FXX\n  260,20240130,  180\n  260,20240131,  190\n"
LEGEND = "".join(f"A{n} = one of 24 things (in 1 to 9 steps)\n" for n in range(20))


@pytest.mark.parametrize(
    "content",
    [
        LEGEND + KNMI,
        workbook(data=[[line] for line in (LEGEND + KNMI).splitlines()]),
        "".join(f'"{line}"\n' for line in KNMI.splitlines()),
        KNMI.replace("# STN", '"X..STN"'),
    ],
    ids=["long legend", "lines in cells", "quoted lines", "from R"],
)
@pytest.mark.parametrize("layout", [None, "files"])
def test_knmi_is_converted(content, layout):
    ds = opened(content, layout=layout)
    assert ds.wind_gust.sel(station="260").values.tolist() == [18, 19]


@pytest.mark.parametrize(
    "head",
    [
        "station,date,FXX",
        "STN,date,RH",
        "station,YYYYMMDD,TX",
        "24-28 RR : precipitation amount in 0.1 mm\nSTAID,DATE,RR",
    ],
)
def test_tenths_under_other_headings_are_not_silent(head):
    with pytest.warns(RecordWarning, match="tenths"):
        opened(head + "\n260,20240130,180\n260,20240131,190\n")


@pytest.mark.parametrize(
    ("name", "value"),
    [("RH", 80), ("FXX", 18.5), ("FXX (m/s)", 18)],
    ids=["humidity", "18.5", "m/s"],
)
def test_whole_units_are_quiet(name, value):
    ds = opened(f"station,date,{name}\n260,20240130,{value}\n")
    assert ds[name.split()[0]].item() == value


@pytest.mark.parametrize(("name", "days"), [("FXX (m/s)", 2), ("FXX", 100)])
def test_knmi_is_not_converted_twice(name, days):
    rows = [f"260,{day:%Y%m%d},18\n" for day in pd.date_range("2024", periods=days)]
    with pytest.raises(ValueError, match="layout='long'"):
        opened(f"STN,YYYYMMDD,{name}\n" + "".join(rows))


def test_usgs_codes_count_without_the_site():
    with pytest.warns(RecordWarning, match="historic"):
        opened("peak_dt,peak_va,peak_cd\n1889-06-01,900,7\n2001-03-01,15,\n")


@pytest.mark.parametrize(
    "text",
    [
        '"year" "level"\n"1" 2000 1.5\n"2" 2001 2.5\n',
        '"","level"\n"2000",1.5\n"2001",2.5\n',
        "season,level\n2000-01,1.5\n2001-02,2.5\n",
        "year,level\n2000-01,1.5\n2001-02,2.5\n",
        "winter,level\n2000/2001,1.5\n2001/2002,2.5\n",
        "WY,level\uff08m\uff09\n2000,1.5\n2001,2.5\n",
    ],
)
def test_years(text):
    assert opened(text).level.to_series().to_dict() == {2000: 1.5, 2001: 2.5}


def test_years_as_the_index_of_a_wide_table():
    ds = opened(",260,270\n2000,1,2\n2001,3,4\n")
    assert ds.value.sel(year=2001, station="260") == 3


def test_months_are_no_seasons():
    assert opened("date,level\n2000-01,1\n2000-02,2\n").time.dt.month.values.tolist() == [1, 2]


def test_named_zones_are_converted():
    ds = opened("time,level\n2020-10-25 02:00 CEST,1\n2020-10-25 02:00 CET,2\n")
    assert ds.time.dt.hour.values.tolist() == [0, 1]


def test_a_day_without_a_time():
    ds = opened("YYYY-MM-DD;hh:mm; Value\n1901-01-31;--:--; 12.5\n")
    assert ds.Value.sel(time="1901-01-31T00:00") == 12.5


@pytest.mark.parametrize(("corner", "when"), [("year", "2001"), ("station", "2001-01-31")])
def test_positions_under_a_wide_header(corner, when):
    ds = opened(f"{corner},Gouda,Delft\nlat,52.1,52.0\nlon,4.7,4.3\n{when},1,2\n")
    delft = ds.sel(station="Delft")
    assert (delft.lon.item(), delft.lat.item(), delft.value.item()) == (4.3, 52.0, 2)


def test_stations_called_x_and_y_keep_their_rows():
    ds = opened("station,year,level\nX,2001,1\nY,2001,2\n260,2001,3\n")
    assert ds.level.sel(station=["X", "Y", "260"]).values.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("lat;lon", "33.5S;70.25W"),
        ("lat;lon", "33,5° S;70,25° W"),
        ("lat;lon", "33°30'S;70°15'00''W"),
        ("lat (°S);lon (°W)", "33.5;70.25"),
        ("lat (°S);lon (°W)", "-33.5;-70.25"),
        ("lat_deg_s;lon_deg_w", "33.5;70.25"),
        ("Latitude (decimal degrees);Longitude (decimal degrees)", "-33.5;-70.25"),
    ],
)
def test_south_and_west(names, cells):
    ds = opened(f"station;year;level;{names}\nA;2001;1;{cells}\n")
    assert (ds.lat.item(), ds.lon.item()) == (-33.5, -70.25)


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_true_numbers_beside_typed_ones(options):
    book = workbook(data=[["year", "level"], [2001, 1.234], [2002, "2,5"], [2003, "1,125"]])
    np.testing.assert_array_equal(opened(book, **options).level, [1.234, 2.5, 1.125])


def with_result(result, *, calculated):
    """A workbook whose second level is a formula, with this as its saved result."""
    book, saved = workbook(data=[["year", "level"], [2001, 1.5], [2002, "=B2*2"]]), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            part = re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>%d</v>" % result, old.read(name))
            new.writestr(name, part.replace(b'fullCalcOnLoad="1"', b"") if calculated else part)
    return saved.getvalue()


def test_formulas():
    assert opened(with_result(3, calculated=False)).level[1] == 3
    assert opened(with_result(0, calculated=True)).level[1] == 0
    with pytest.raises(ValueError, match="formula"):  # XlsxWriter saves 0 for every result
        opened(with_result(0, calculated=False))


def test_old_excel():
    """The file has a merged title, the id 7 in the format 000, and times in cells of their own."""
    pytest.importorskip("xlrd")
    level = xe.open_table(Path(__file__).with_name("levels.xls")).level.sel(station="007")
    times = pd.to_datetime(["2024-01-31 06:00", "2024-01-31 18:30"])
    assert level.to_series().to_dict() == dict(zip(times, [1.234, 2], strict=True))
    assert level.units == "m"
