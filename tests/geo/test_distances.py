"""Distances and neighbours, against pyproj."""

import numpy as np
import pytest
import xarray as xr
from pyproj import CRS, Geod

from xr_extremes.geo.distances import measurable, points_km
from xr_extremes.geo.neighbours import pairs_within
from xr_extremes.geo.sites import NoPositionsError, Sites, find_sites

LON, LAT = np.array([4.0, 5.0, 6.5, np.nan]), np.array([52.0, 53.0, 51.5, 52.0])
FIRST, SECOND = np.triu_indices(3, 1)
KM = Geod(ellps="WGS84").inv(LON[FIRST], LAT[FIRST], LON[SECOND], LAT[SECOND])[2] / 1000


def stations(epsg):
    degrees = Sites("points", ("site",), LON, LAT, CRS(4326), ("x", "y"))
    return Sites("points", ("site",), *degrees.positions(CRS(epsg)), CRS(epsg), ("x", "y"))


@pytest.mark.parametrize(("epsg", "axes"), [(4326, 3), (32631, 2), (3857, 3)])
def test_points_are_as_far_apart_as_the_sites(epsg, axes):
    points = points_km(stations(epsg))
    assert points.shape == (4, axes)
    assert np.isnan(points[3]).all()
    np.testing.assert_allclose(np.linalg.norm(points[FIRST] - points[SECOND], axis=1), KM, 1e-3)


def test_a_pair_at_the_reach_is_within_it():
    positions = measurable(stations(4326))
    reach = positions.lags(FIRST, SECOND)[0].min()
    pairs = pairs_within(positions, reach)
    assert (pairs.first.tolist(), pairs.second.tolist()) == ([0], [1])
    np.testing.assert_allclose(pairs.lags[0], KM[:1], 1e-6)
    assert pairs_within(positions, None).first.size == 6


def test_absent_positions_have_their_own_error():
    with pytest.raises(NoPositionsError):
        find_sites(xr.DataArray([1, 2], dims="site"))
