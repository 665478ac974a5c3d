"""An infinite value in one cell of a rounded record leaves the other cells as they are."""

import numpy as np
import pytest
import xarray as xr

import xr_extremes as xe
from xr_extremes.kernels.status import INFINITE_VALUE
from xr_extremes.sampling.rounding_steps import descending, find_ladders


@pytest.mark.parametrize("cells", [2, 3, 5])
def test_the_other_lanes_keep_their_ladders(cells):
    values = np.random.default_rng(0).gumbel(0, 3, (cells, 300)).round()
    values[0, 7] = np.inf
    lanes, ladder = find_ladders(descending(values))
    np.testing.assert_array_equal(lanes, np.arange(1, cells))
    np.testing.assert_allclose(ladder.step, 1)


def test_the_cell_gets_its_status():
    values = (8 * np.random.default_rng(0).weibull(2, (4383, 3))).round().astype("f4")
    values[50, 0] = np.inf
    record = xr.DataArray(values, {"time": xr.date_range("2000", periods=4383)}, ("time", "cell"))
    with pytest.warns(xe.ExtremesWarning, match="1 with an infinite value"):
        fit = record.extremes.fit("gpd", threshold=14, separation="2D")
    with pytest.warns(xe.ExtremesWarning, match="tied values"):
        others = record[:, 1:].extremes.fit("gpd", threshold=14, separation="2D")
    assert fit["status"][0] == INFINITE_VALUE
    xr.testing.assert_equal(fit.isel(cell=slice(1, None)), others)
