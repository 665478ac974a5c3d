"""Sampling of records with time first and many cells, against plain loops."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

# More than one word of flags, and no multiple of it.
CELLS = 70
SEPARATION = 8  # days
TIME = pd.date_range("2001-01-01", "2002-12-31")


@pytest.fixture(scope="module")
def record():
    """Daily values with ties and gaps, and directions from steady to erratic."""
    rng = np.random.default_rng(4)
    shape = (TIME.size, CELLS)
    values = rng.gumbel(size=shape).round(1)
    values[rng.random(shape) < 0.03] = np.nan
    angles = (rng.normal(size=shape) * np.geomspace(1, 200, CELLS)).cumsum(axis=0).round() % 360
    angles[rng.random(shape) < 0.03] = np.nan
    speed = xr.DataArray(values.astype("f4"), {"time": TIME}, ("time", "cell"), name="speed")
    return speed, speed.copy(data=angles.astype("f4"))


def rows_of(times):
    return TIME.get_indexer(times[~np.isnat(times)]).tolist()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("edges", [[0, 90, 180, 270, 360], [10, 50, 200]])
def test_each_sector_has_its_earliest_extreme(record, sign, edges):
    speed, direction = record
    sample = speed.extremes.block_maxima(direction=direction, sectors=edges, minima=sign < 0)
    found = sample.time.transpose("sector", "block", "cell").values
    for sector, block in np.ndindex(found.shape[:2]):
        inside = (direction.values >= edges[sector]) & (direction.values < edges[sector + 1])
        inside &= (TIME.year == 2001 + block)[:, None] & ~np.isnan(speed.values)
        first = np.where(inside, sign * speed.values, -np.inf).argmax(axis=0)
        expected = np.where(inside.any(axis=0), TIME.values[first], np.datetime64("NaT", "s"))
        np.testing.assert_array_equal(found[sector, block], expected)


def window_peaks(series, threshold):
    return [
        row
        for row in np.flatnonzero(series > threshold)
        if not (series[max(row - SEPARATION + 1, 0) : row] >= series[row]).any()
        and not (series[row : row + SEPARATION] > series[row]).any()
    ]


def run_peaks(series, threshold):
    rows = np.flatnonzero(series > threshold)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > SEPARATION) + 1)
    return [run[series[run].argmax()] for run in runs]


@pytest.mark.parametrize("chunk", [None, 97])
@pytest.mark.parametrize(("rule", "plain"), [("window", window_peaks), ("runs", run_peaks)])
def test_peaks_equal_a_plain_search(record, rule, plain, chunk):
    speed, threshold = record[0], 1.55
    given = speed.chunk(time=chunk) if chunk else speed
    sample = given.extremes.peaks(threshold=threshold, separation=f"{SEPARATION}D", decluster=rule)
    found = sample.time.transpose("cell", "event").values
    for cell in range(CELLS):
        assert rows_of(found[cell]) == plain(speed.values[:, cell], threshold)


@pytest.mark.filterwarnings("ignore::xr_extremes.warning.RoundingWarning")
def test_a_value_on_the_threshold_joins_no_runs():
    values = np.zeros(TIME.size, "f4")
    values[[100, 106, 112]] = 3, 2, 4
    series = xr.DataArray(values, {"time": TIME}, name="speed")
    sample = series.extremes.peaks(threshold=2, separation=f"{SEPARATION}D", decluster="runs")
    assert rows_of(sample.time.values) == [100, 112]
