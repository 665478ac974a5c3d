"""Small files for the tests of `open_table`."""

import tempfile
from pathlib import Path

import pandas as pd

import xr_extremes as xe


def opened(files, stations=None, **options):
    """The Dataset of some content, or of a dict of contents by file name."""
    files = files if isinstance(files, dict) else {"data.csv": files}
    with tempfile.TemporaryDirectory() as folder:

        def saved(name, content):
            path = Path(folder, name)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            return path

        if isinstance(stations, str | bytes):
            stations = saved("stations.csv", stations)
        paths = [saved(*file) for file in files.items()]
        return xe.open_table(paths, stations=stations, **options)


def workbook(**sheets):
    """An Excel file with these rows in each sheet."""
    with tempfile.SpooledTemporaryFile() as file:
        with pd.ExcelWriter(file, engine="openpyxl") as writer:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
        file.seek(0)
        return file.read()
