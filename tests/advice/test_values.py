"""Advice on odd values, stale labels, and layers that would be lost."""

import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import xarray as xr
from advice.harness import Case, following
from advice.records import ANNUAL, DAILY, GAUGES, GUMBEL_LEVEL, fit, level, of, peak_fit, peak_level
from scipy import stats

CODE = 52.5


def labelled(value, units):
    return xr.DataArray(value, attrs={"units": units})


def gumbel_level(values, chance=1 / 50):
    return stats.gumbel_r.isf(chance, *stats.gumbel_r.fit(values))


def coded(value=CODE, **encoding):
    data = ANNUAL.copy(data=np.append(ANNUAL.values[:-1], value))
    data.encoding = encoding
    return data


def ranged(**encoding):
    return coded(**encoding).assign_attrs(valid_range=np.array([-32766, 32766], "i2"))


def joined():
    return coded(dtype="i2", scale_factor=-7e-4, add_offset=20.0)


def masked(data, value=CODE):
    return data.where(data != value)


def stale(data):
    return data.assign_attrs(units="K")


def celsius_period(data, level):
    return fit(data).extremes.return_period(level)


def exported(**options):
    """The number of features in each layer, after an export beside a layer of the user's."""
    with tempfile.TemporaryDirectory() as folder:
        own = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([1], [2]), crs=4326)
        own.to_file(path := Path(folder, "site.gpkg"))
        level(GAUGES).extremes.to_vector(path, **options)
        names = sorted(geopandas.list_layers(path).name)
        return [len(geopandas.read_file(path, layer=name)) for name in names]


REST, ALL = gumbel_level(ANNUAL.values[:-1]), gumbel_level(coded().values)
LOST, FAR = "record.missing._report_lost_packing", "sampling.peak_rules._warn_if_far"
STALE, LONE = "units.stale.warn_of_label", "inference.zero_heaps.report_heaps"

CASES = [
    Case(LOST, "valid range is packed", lambda: level(ranged()),
         lambda: level(masked(ranged())), REST, 1e-5),
    Case(LOST, "valid range is packed", lambda: level(ranged()),
         lambda: level(ranged().drop_attrs()), ALL, 1e-5),
    Case(LOST, "packed otherwise", lambda: level(joined()),
         lambda: level(masked(joined())), REST, 1e-5),
    Case(LOST, "packed otherwise", lambda: level(joined()),
         lambda: level(joined().drop_encoding()), ALL, 1e-5),
    Case(FAR, "far outside", lambda: peak_fit(DAILY + 273.15, threshold=18),
         lambda: of(peak_fit(DAILY + 273.15, threshold=291.15)), peak_level() + 273.15, 1e-4),
    Case(STALE, "probably stale",
         lambda: peak_fit(stale(-DAILY), threshold=labelled(-18, "degC"), minima=True),
         [lambda: of(peak_fit(stale(-DAILY), threshold=-18, minima=True)),
          lambda: of(peak_fit((-DAILY).assign_attrs(units="degC"), minima=True,
                              threshold=labelled(-18, "degC")))],
         -peak_level(), 1e-3),
    Case(STALE, "probably stale",
         lambda: celsius_period(stale(ANNUAL), labelled(GUMBEL_LEVEL, "degC")),
         [lambda: celsius_period(stale(ANNUAL), GUMBEL_LEVEL),
          lambda: celsius_period(ANNUAL.assign_attrs(units="degC"),
                                 labelled(GUMBEL_LEVEL, "degC"))],
         50, 1e-4),
    Case(LONE, "far below all the others", lambda: level(coded(0)),
         lambda: level(coded(0), zeros=True), gumbel_level(ANNUAL.values[:-1], 60 / 59 / 50), 1e-5),
    Case(LONE, "far below all the others", lambda: level(coded(0)),
         lambda: level(masked(coded(0), 0)), REST, 1e-5),
    Case(LONE, "far below all the others", lambda: level(coded(0)),
         lambda: level(coded(0), zeros=False), gumbel_level(coded(0).values), 1e-5),
    Case("record.durations._positive", "and must be longer",
         lambda: peak_fit(separation=labelled(0, "h")),
         [lambda: of(peak_fit(separation=labelled(1, "h"))),
          lambda: of(peak_fit(separation=pd.Timedelta(hours=1)))], peak_level(), 1e-3),
    Case("export.geopackage.checked_layer", "was not written by", exported,
         lambda: exported(layer="wind"), [1, 12]),
    Case("export.geopackage.checked_layer", "was not written by", exported,
         lambda: exported(layer="site"), [12]),
]  # fmt: skip

test_advice = following(CASES)
