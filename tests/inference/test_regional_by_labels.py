"""The index flood method of Hosking and Wallis."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

import xr_extremes as xe
from studies.interpolation import read_network


@pytest.fixture(scope="module")
def swiss(shared):
    return read_network(shared / "data/networks", "swiss_rain")


@pytest.fixture(scope="module")
def stations():
    return xe.synthetic.wind_stations(n=8, years=20).wind_speed[::6].astype(float)


@pytest.mark.parametrize(
    ("dist", "theirs"), [("gev", "gev"), ("glo", "glo"), ("gno", "gno"), ("pearson3", "pe3")]
)
def test_levels_equal_lmomrfa(shared, swiss, dist, theirs):
    path = shared / "reference/regions-and-change/regional_lmomrfa.json"
    reference = json.loads(path.read_text())
    periods = 1 / (1 - np.array(reference["probabilities"]))
    growth = np.array(reference["swiss_rain"]["fits"][theirs]["growth"])
    found = swiss.extremes.return_level(periods, dist=dist, regional=swiss.x > 0)
    np.testing.assert_allclose(found, growth[:, None] * swiss.mean("year").values, 1e-5)


@pytest.mark.parametrize("dist", ["gev", "gpd", "log-pearson3"])
def test_regions_are_fitted_apart_whatever_the_units(stations, dist):
    def levels(record):
        return record.extremes.return_level(100, ci=0.9, dist=dist, regional="east")

    record = stations.assign_coords(east=stations.lon > stations.lon.median())
    east = record.east.values
    np.testing.assert_allclose(levels(record)[:, east], levels(record[:, east]), 1e-7)
    np.testing.assert_allclose(levels(record / 25.4) * 25.4, levels(record), 1e-6)


def test_polygons_equal_labels_and_a_site_outside_is_fitted_alone(stations):
    edge = float(np.sort(stations.lon)[-2:].mean())
    polygons = gpd.GeoDataFrame(geometry=[shapely.box(-20, 30, edge, 70)], crs=4326)
    with pytest.warns(xe.SpatialWarning, match="1 cells.*no region"):
        found = stations.extremes.return_level(100, regional=polygons)
    inside = (stations.lon < edge).values
    labelled = stations[:, inside].extremes.return_level(100, regional=stations.lon[inside] < 99)
    np.testing.assert_allclose(found[inside], labelled)
    own = stations[:, ~inside].extremes.return_level(100, method="pwm")
    np.testing.assert_allclose(found[~inside], own)


def test_a_quantity_without_a_true_zero_is_pointed_to_distances(stations):
    one_region, middle = stations.lon < 99, stations.extremes.block_maxima().value.median()
    with pytest.raises(ValueError, match="both signs.*regional=True"):
        (stations - middle).extremes.fit(regional=one_region)
    for record in (stations - 100, stations.assign_attrs(units="degC")):
        with pytest.warns(xe.RecordWarning, match="regional=True"):
            record.extremes.fit(regional=one_region)
    assert ((stations - middle).extremes.fit(regional=True).status == 0).all()


def test_regions_of_one_site_are_refused(stations):
    with pytest.raises(ValueError, match="Draw larger regions"):
        stations.extremes.fit(regional=stations.lon)
