"""Read KNMI's daily station files (etmgeg_*.txt, plain, zipped or gzipped)."""

import gzip
import io
import re
import zipfile

import pandas as pd
import xarray as xr

_COLUMNS = ["STN", "YYYYMMDD", "DDVEC", "FHX"]


def _text(path):
    raw = path.read_bytes()
    if path.suffix == ".gz":
        raw = gzip.decompress(raw)
    elif path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            raw = archive.read(archive.namelist()[0])
    # Only the notes above the table can hold anything but ASCII.
    return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "latin-1")


def _table(path):
    text = _text(path)
    header = re.search(r"STN\W*?([,;\t])\W*YYYYMMDD", text)
    if header is None:
        raise ValueError(f"{path} has no '# STN,YYYYMMDD,...' line. Use the file as downloaded.")
    try:
        body = io.StringIO(text[header.start() :].replace('"', ""), newline=None)
        table = pd.read_csv(body, sep=header[1], skipinitialspace=True, dtype=str, index_col=False)
        # Int64 refuses decimals, which would mean that the tenths have been converted.
        table = table.rename(columns=str.strip)[_COLUMNS].dropna(how="all")
        table = table.apply(lambda column: pd.to_numeric(column.str.strip()).astype("Int64"))
        if table.YYYYMMDD.isna().any() or table.empty:
            raise ValueError("a row has no date, or there are no rows")
        time = pd.to_datetime(table.YYYYMMDD.astype(str), format="%Y%m%d")
        return table.assign(time=time, station=table.STN.astype(int))
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path} needs whole numbers in the columns {_COLUMNS}: {str(error).splitlines()[0]}. "
            f"Use the file as downloaded."
        ) from error


def read_etmgeg_folder(folder):
    """Each day's highest hourly wind speed and its mean direction, by time and station."""
    paths = sorted(folder.glob("etmgeg*"))
    if not paths:
        raise ValueError(f"There are no etmgeg files in {folder}.")
    table = pd.concat(map(_table, paths)).drop_duplicates().set_index(["time", "station"])
    if not table.index.is_unique:
        raise ValueError(f"The files in {folder} disagree on some days. Keep one for each station.")
    days = table[["FHX", "DDVEC"]].astype(float).to_xarray().sortby("time")
    return xr.Dataset(
        {
            "wind_speed": (days.FHX / 10).assign_attrs(units="m s-1"),
            # KNMI writes north as 360; 0 is calm or variable.
            "wind_direction": days.DDVEC.where(days.DDVEC > 0).assign_attrs(units="degree"),
        }
    )
