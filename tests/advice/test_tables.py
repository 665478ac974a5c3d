"""The messages of `open_table`."""

import gzip

import numpy as np
from advice.harness import Case, following
from table_files import opened, workbook

import xr_extremes as xe

GOOD = "date,level\n2024-01-31,1.5\n2024-02-01,2.5\n"
SITES = "station,year,level\n007,2001,1.5\nB,2001,2.5\n"
PLACES = "station,lon,lat\n007,1.5,50\nB,2.5,51\n"
BOOK = [["year", "level"], [2001, 1.5], [2002, 2.5]]
PEAKS = "site_no,peak_dt,peak_va,peak_cd\n1,1889-00-00,90,7\n1,2001-03-01,1.5,\n1,2002-03-01,2.5,\n"
YEARS = "year,level\n" + "".join(f"{2000 + n},1.25\n" for n in range(12))
RIVERS = "date,river,flow\n2001-01-01,A,1\n2002-01-01,A,2\n2003-01-01,B,3\n2004-01-01,B,4\n"
SWAPPED = "date,level\n2024-01-12,1.5\n13/01/2024,2.5\n"
HOURS = "date," + ",".join(map(str, range(1, 25))) + "\n2024-01-31" + ",1" * 24 + "\n"
CZECH = "station,year,level\nPlzeň,2001,1.5\n".encode("cp1250")
ZONED = "time,level\n2024-01-31 06:00Z,1.5\n2024-01-31 07:00,2.5\n"
SCATTERED = "station,year,level\n" + "".join(f"{n},{1900 + n},1\n" for n in range(100))


def values(ds):
    numbers = next(iter(ds.values())).values.ravel()
    return numbers[~np.isnan(numbers)]


def lon(ds):
    return ds.lon


def days(ds):
    return ds.time.dt.dayofyear


def case(source, says, files, *cures, right=(1.5, 2.5), of=values, **options):
    """Each cure is other content, or a dict of options, in which "files" is other content."""

    def cured(cure):
        cure = cure if isinstance(cure, dict) else {"files": cure}
        return lambda: of(opened(**{"files": files, **options, **cure}))

    mistake = lambda: opened(files, **options)  # noqa: E731
    return Case(f"tables.{source}", says, mistake, list(map(cured, cures)), right)


CASES = [
    Case(
        "tables.files.paths_in",
        "no table",
        lambda: xe.open_table("absent*.csv"),
        lambda: values(opened(GOOD)),
        [1.5, 2.5],
    ),
    case(
        "opening._label_units",
        "converts",
        GOOD.replace("level", "h (m)"),
        {"units": None},
        {"units": {"h": "cm"}},
        units="cm",
    ),
    case("files.check_size", "max_megabytes=", GOOD, {"max_megabytes": 1}, max_megabytes=1e-5),
    case("files.sources_in", "unpacked", gzip.compress(GOOD.encode())[:-9], GOOD),
    case(
        "decoding.decode",
        "Name its encoding",
        ("é\n" + GOOD).encode("cp1252"),
        {"encoding": "cp1252"},
        encoding="utf-8",
    ),
    case("decoding.decode", "neither text", b"CDF\x01\x02\x03\x04", GOOD),
    case(
        "reading._doubt_code_page",
        "encoding=",
        CZECH,
        {"encoding": "cp1250"},
        right=1,
        of=lambda ds: ds.station == "Plzeň",
    ),
    case("excel.read_sheet", "cannot be read", b"\xd0\xcf\x11\xe0 cut", workbook(a=BOOK)),
    case("excel.read_sheet", "has the sheets", workbook(a=BOOK[:2], b=BOOK), {"sheet": "b"}),
    case("splitting._rows", "not closed", GOOD.replace("1.5", '"1.5'), GOOD),
    case("header.find_header", "no line of column names", GOOD[11:], GOOD),
    case("table.table_under", "header=", "title,title\n" + GOOD, {"header": 2}, header=1),
    case("table.named", "has no column", GOOD, {"var": "level"}, var="levl"),
    case("table._without_comments", "as a comment", SITES.replace("B", "#2"), SITES),
    case(
        "table._check_lengths",
        "more fields",
        GOOD.replace(".", ","),
        GOOD.replace("1.5", '"1,5"').replace("2.5", '"2,5"'),
    ),
    case("table._check_lengths", "ragged=True", GOOD + "2024-02-02", {"ragged": True}, GOOD),
    case("table._doubt_last_number", "cut off", YEARS[:-2], YEARS, right=1.25),
    case(
        "numbers._mark", "no other value", "year;flow\n2001;1.234\n", {"decimal": ","}, right=1234
    ),
    case("numbers._mark", "Confirm", "year\tflow\n2001\t1.234\n", {"decimal": "."}, right=1.234),
    case("numbers.read", "not a number", GOOD + "2024-02-02,M\n", {"missing": ["M"]}),
    case("numbers.read", "usual code", GOOD + "2024-02-02,-9999\n", {"missing": [-9999.0]}),
    case(
        "dates._is_day_first",
        "dayfirst=",
        "date,level\n01/02/2024,1\n",
        {"dayfirst": True},
        right=32,
        of=days,
    ),
    case("dates._doubt_swapped", "swapped", SWAPPED, {"dayfirst": True}, right=[12, 13], of=days),
    case(
        "dates._serials",
        "Excel",
        "date,level\n45322,1\n",
        {"date_format": "excel"},
        right=31,
        of=days,
    ),
    case(
        "times.check",
        "date_format=",
        "date,level\n01-02-24,1\n",
        {"date_format": "%d-%m-%y"},
        right=32,
        of=days,
    ),
    case(
        "times._found",
        "time=",
        "start,end,level\n2024-01-31,2024-02-01,1\n",
        {"time": "end"},
        right=32,
        of=days,
    ),
    case("times.read_times", "offset", ZONED, ZONED.replace("Z", "")),
    case("roles._counted", "step=", "level\n1.5\n2.5\n", {"step": "1YS"}, {"step": "1D"}),
    case(
        "roles._station_column",
        "station=",
        "site,station,year,q\nA,1,2001,1.5\nA,2,2001,2.5\n",
        {"station": "station"},
    ),
    case(
        "roles._doubt_one_series",
        "station=False",
        RIVERS,
        {"station": "river"},
        {"station": False},
        right=[1, 2, 3, 4],
    ),
    case(
        "roles._stated_units", "by=", "year,level,unit\n2001,1.5,cm\n2002,2.5,m\n", {"by": "unit"}
    ),
    case(
        "roles._value_columns",
        "no column of values",
        "year,status\n2001,1.5\n2002,2.5\n",
        {"var": "status"},
    ),
    case("wide.is_wide", "numbered", HOURS, {"layout": "wide"}, right=np.ones(24)),
    case(
        "wide.is_wide", "read as stations", "year,Delft,Gouda\n2001,1.5,2.5\n", {"layout": "wide"}
    ),
    case(
        "wide.stations_side_by_side",
        "units",
        "year,A (m),B (cm)\n2001,1.5,9\n",
        {"var": "A"},
        right=1.5,
        layout="wide",
    ),
    case(
        "joining._check_alike",
        "units",
        {"a.csv": "year,h (m)\n2001,1.5\n", "b.csv": "year,h (cm)\n2002,250\n"},
        {"files": {"a.csv": "year,h (m)\n2001,1.5\n", "b.csv": "year,H [metre]\n2002,2.5\n"}},
    ),
    case(
        "assembling._chosen_rows",
        "duplicates=",
        GOOD + "2024-01-31,1\n",
        {"duplicates": "max"},
        {"duplicates": "first"},
    ),
    case(
        "assembling._chosen_rows",
        "layout='files'",
        {"a.csv": "year,h\n2001,1.5\n", "b.csv": "year,h\n2001,2.5\n"},
        {"layout": "files"},
    ),
    case(
        "assembling._doubt_spellings",
        "two stations",
        SITES.replace("B,2001", "7,2002"),
        SITES.replace("B,2001", "007,2002"),
    ),
    case(
        "assembling._details",
        "one position",
        "site,year,lon,lat,h\nA,2001,4,52,1\nA,2002,5,52,2\n",
        "site,year,lon,lat,h\nA,2001,5,52,1\nA,2002,5,52,2\n",
        right=5,
        of=lon,
    ),
    case("assembling.assemble", "Fill it in", SITES.replace("B", ""), SITES),
    case(
        "assembling.assemble",
        "distinct times",
        SCATTERED,
        {"max_megabytes": 1},
        right=np.ones(100),
        max_megabytes=0.005,
    ),
    case(
        "absent.full_axis",
        "even steps",
        "date,rain\n2024-01-01,1\n2024-01-03,2\n2024-01-06,3\n",
        {"step": "1D"},
        right=[1, 0, 2, 0, 0, 3],
        absent=0,
    ),
    case(
        "opening.open_table",
        "span=",
        GOOD,
        {"absent": 0},
        right=[0, 1.5, 2.5],
        span=("2024-01-30", "2024-02-01"),
    ),
    *(
        case(f"positions.{source}", says, SITES, {"stations": PLACES}, of=lon, stations=stations)
        for source, says, stations in [
            ("_rows_of", "leading zeros", PLACES.replace("007", "7")),
            ("with_stations", "must have", PLACES.replace("lon", "east")),
            ("_check_listed_once", "several places", PLACES + "B,3,51\n"),
            ("report_unplaced", "no position", PLACES.replace("B", "C")),
        ]
    ),
    case(
        "providers.knmi._field",
        "layout='long'",
        "STN,YYYYMMDD,FHX\n260,20240131,1.5\n",
        {"layout": "long"},
        right=1.5,
    ),
    case("providers.usgs._screened", "drop_codes=", PEAKS, {"drop_codes": ["7"]}),
]

test_advice = following(CASES)
