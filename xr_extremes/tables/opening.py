"""The way in for tables: check the options, read each file, and put the Dataset together."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import pandas as pd
import xarray as xr

from xr_extremes.errors import choose, flag
from xr_extremes.geo.crs import CRSLike
from xr_extremes.tables.assembling import assemble
from xr_extremes.tables.files import PathLike, Source, paths_in, sources_in, stem
from xr_extremes.tables.options import MAX_MEGABYTES, Options
from xr_extremes.tables.positions import ids_in, report_unplaced, with_crs, with_stations
from xr_extremes.tables.reading import rows_in, table_in
from xr_extremes.tables.remembered import remembers_warnings
from xr_extremes.tables.rows import Rows, loosely, one_label
from xr_extremes.tables.table import Table
from xr_extremes.units.spelling import read
from xr_extremes.warning import one_warning

_CHOICES = {
    "layout": ("long", "wide", "files"),
    "duplicates": ("max", "min", "first", "last"),
    "decimal": (".", ","),
    "sep": (",", ";", "\t", "|", " ", ":"),
}


@one_warning
@remembers_warnings
def open_table(
    path: PathLike | Iterable[PathLike],
    *,
    stations: PathLike | pd.DataFrame | None = None,
    crs: CRSLike | None = None,
    var: str | Sequence[str] | None = None,
    time: str | Sequence[str] | None = None,
    station: str | Literal[False] | None = None,
    by: str | Sequence[str] | None = None,
    layout: Literal["long", "wide", "files"] | None = None,
    name: str | None = None,
    units: str | Mapping[str, str] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    absent: float | None = None,
    span: tuple[str, str] | None = None,
    step: str | None = None,
    duplicates: Literal["max", "min", "first", "last"] | None = None,
    drop_codes: str | Sequence[str] | None = None,
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    stations_sheet: str | int | None = None,
    header: int | None = None,
    ragged: bool = False,
    max_megabytes: float = MAX_MEGABYTES,
) -> xr.Dataset:
    r"""Read station data from CSV, text or Excel files, ready for ``.extremes``.

    Most files need no option, and those of KNMI and USGS are read as served. Where a file can be
    read in two ways, an error or a warning names the line and the option that settles it.

    Parameters
    ----------
    path : path or list of paths
        Files, folders, or patterns such as ``"data/*.csv"``. They may be zipped or gzipped.
    stations : path or pandas.DataFrame, optional
        A second table with a row for each station: its id, and `lon` and `lat` or `x` and `y`.
        Its other columns become coordinates too.
    crs : optional
        What `x` and `y` are in, such as ``"EPSG:28992"``.
    var : str or list of str, optional
        The columns of values to read. By default, all.
    time : str or list of str, optional
        The column of dates or years; a date and a time; or year, month, day, hour and minute.
    station : str or False, optional
        The column of station ids, or False if the table is one series.
    by : str or list of str, optional
        Further columns that tell series apart. Each becomes a dimension.
    layout : {"long", "wide", "files"}, optional
        Whether each column of values is a quantity or a station, or each file is a station.
    name : str, optional
        What to call the values of a wide table. The default is "value".
    units : str or dict, optional
        The units of the values that have none, or of each variable. This converts nothing.
    missing : str, float or list, optional
        Codes for a gap, beside empty cells and words such as NA.
    absent : float, optional
        The value of a time step without a row: 0 for a table that leaves out its dry hours.
        By default such a step is a gap.
    span : (str, str), optional
        The period in which `absent` holds, such as ``("1996", "2017")``. By default it holds from
        each station's first row to its last.
    step : str, optional
        The time between rows that have no dates, such as "1D", or "1YS" for annual maxima. With
        `absent`, the time that one row stands for.
    duplicates : {"max", "min", "first", "last"}, optional
        Which value to keep where rows for the same time and station disagree.
    drop_codes : str or list of str, optional
        The qualification codes of USGS peaks to leave out. An empty list keeps all peaks.
    sep, decimal : str, optional
        The separator of fields, with " " for any run of spaces, and the decimal mark.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    date_format : str, optional
        A format for `strptime`, or "excel" or "excel1904" for counts of days.
    encoding : str, optional
        The code page of a file without a byte-order mark, such as "cp1250".
    sheet, stations_sheet : str or int, optional
        The Excel sheet with the data, and that with the stations: a name, or a number from 0.
    header : int, optional
        The line with the names of the columns, counted from 1 as in an editor.
    ragged : bool
        Accept rows that leave out their last fields.
    max_megabytes : float
        The largest file to read, measured after unpacking.

    Returns
    -------
    xarray.Dataset
        Along `time`, or `year` for one value a year, and along `station` if the table names
        any. Station ids are text. Times with an offset are converted to UTC.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "levels.csv")
    ...     _ = path.write_text("Station;Date;Level (m)\n007;31-01-2024;2,35\n")
    ...     ds = open_table(path)
    >>> ds.Level.dims, ds.Level.item(), ds.Level.units, ds.station.item()
    (('time', 'station'), 2.35, 'm', '007')
    """
    options = Options(
        time=_several(time),
        station=station,
        var=_several(var),
        by=_several(by),
        layout=layout,
        name=name,
        missing=_several(missing),
        absent=None if absent is None else float(absent),
        step=step,
        span=span,
        duplicates=duplicates,
        drop_codes=None if drop_codes is None else _several(drop_codes),
        sep=sep,
        decimal=decimal,
        dayfirst=None if dayfirst is None else flag("dayfirst", dayfirst),
        date_format=date_format,
        encoding=encoding,
        sheet=sheet,
        header=header,
        ragged=flag("ragged", ragged),
        max_megabytes=max_megabytes,
    )
    for option, known in _CHOICES.items():
        if (given := getattr(options, option)) is not None:
            choose(option, given, known)
    if span is not None and (absent is None or isinstance(span, str) or len(span) != 2):
        raise ValueError(
            "span= is the period in which absent= holds. Give both, such as absent=0, "
            "span=('1996', '2017')."
        )
    listed = None if stations is None else _table_of_stations(stations, stations_sheet, options)
    known_ids = set() if listed is None else ids_in(listed)
    parts = [
        rows
        for file in paths_in(path)
        for source in sources_in(file, max_megabytes)
        for rows in rows_in(source, options, known_ids)
    ]
    data = assemble(_named_after_files(parts, layout, known_ids), options)
    if listed is not None:
        data = with_stations(data, listed, _for_stations(options))
    report_unplaced(data)
    _label_units(data, units)
    return data if crs is None else with_crs(data, crs)


def _several(given: object) -> tuple[str, ...]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return () if given is None else (str(given),)


def _for_stations(options: Options) -> Options:
    """The options that also hold for the second table, which may come from another program."""
    return replace(options, sep=None, sheet=None, header=None)


def _table_of_stations(
    stations: PathLike | pd.DataFrame, sheet: str | int | None, options: Options
) -> Table:
    if isinstance(stations, pd.DataFrame):
        text = stations.to_csv(index=stations.index.name is not None)
        return table_in(Source("stations=", text.encode()), Options(sep=",", header=1))
    source = next(sources_in(paths_in(stations)[0], options.max_megabytes))
    return table_in(source, replace(_for_stations(options), sheet=sheet))


def _named_after_files(parts: list[Rows], layout: str | None, known: Collection[str]) -> list[Rows]:
    """Tables without stations are each one, if the user says so or the second table lists them."""
    ids = set(map(loosely, known))
    if layout != "files" and not any(loosely(stem(part.source)) in ids for part in parts):
        return parts
    return [
        replace(
            part, labels={"station": one_label(stem(part.source), len(part.lines))} | part.labels
        )
        for part in parts
    ]


def _label_units(data: xr.Dataset, units: str | Mapping[str, str] | None) -> None:
    numeric = [str(name) for name, one in data.data_vars.items() if one.dtype.kind == "f"]
    if isinstance(units, str):
        bare = [name for name in numeric if "units" not in data[name].attrs]
        if not bare and any(read(data[name].units) != read(units) for name in numeric):
            name = numeric[0]
            raise ValueError(
                f"The table says that {name!r} is in {data[name].units}, and units= converts "
                f"nothing. Leave it out. If the table errs, give units={{{name!r}: {units!r}}}."
            )
        units = dict.fromkeys(bare, units)
    for name, stated in (units or {}).items():
        data[choose("units", name, map(str, data.variables))].attrs["units"] = stated
