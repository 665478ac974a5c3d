"""Small GRIB files, and an independent reading of where a written file puts its values."""

import numpy as np
import pyproj
import rasterio
import rasterio.warp
import xarray as xr

GEOD = pyproj.Geod(ellps="WGS84")
NX, NY = 14, 10


def _first(lon, lat):
    return {"longitudeOfFirstGridPointInDegrees": lon, "latitudeOfFirstGridPointInDegrees": lat}


def _last(lon, lat):
    return {"longitudeOfLastGridPointInDegrees": lon, "latitudeOfLastGridPointInDegrees": lat}


_METRES = {"DxInMetres": 90_000, "DyInMetres": 90_000}
_DEGREES = {"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
GRIDS = {
    "lambert": _first(335, 40)
    | _METRES
    | {"LaDInDegrees": 45, "Latin1InDegrees": 45, "Latin2InDegrees": 60, "LoVInDegrees": 5},
    "polar_stereographic": _first(330, 50)
    | _METRES
    | {"LaDInDegrees": 60, "orientationOfTheGridInDegrees": 10},
    "mercator": _first(175, 10)
    | _last(186, 18)
    | {"LaDInDegrees": 20, "DiInMetres": 90_000, "DjInMetres": 90_000}
    | {"orientationOfTheGridInDegrees": 0},
    "lambert_azimuthal_equal_area": _first(350, 40)
    | {"standardParallelInDegrees": 52, "centralLongitudeInDegrees": 10}
    | {"xDirectionGridLengthInMillimetres": 9e7, "yDirectionGridLengthInMillimetres": 9e7},
    "rotated_ll": _first(340, -5)
    | _last(353, 4)
    | _DEGREES
    | {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10},
    "regular_ll": _first(355, 40) | _last(8, 49) | _DEGREES,
}


def open_grib(path, **options):
    return xr.open_dataset(path, engine="cfgrib", indexpath="", **options)


def write_grib(path, kind, earth=6, flags=8, **keys):
    """Winds of 10 m/s along the y axis, on a grid of `kind` or on one of ecCodes' own samples."""
    import eccodes

    message = eccodes.codes_grib_new_from_samples("GRIB2" if kind in GRIDS else kind)
    if kind in GRIDS:
        eccodes.codes_set(message, "gridType", kind)
        shape = {"Ni": NX, "Nj": NY, "shapeOfTheEarth": earth, "jScansPositively": 1}
        for key, value in (shape | GRIDS[kind] | keys).items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set(message, "resolutionAndComponentFlags", 48 + flags)
    size = NX * NY if kind in GRIDS else eccodes.codes_get_size(message, "values")
    with path.open("wb") as file:
        for name, speed in (("10u", 0.0), ("10v", 10.0)):
            eccodes.codes_set(message, "shortName", name)
            eccodes.codes_set_values(message, np.full(size, speed))
            eccodes.codes_write(message, file)
    eccodes.codes_release(message)
    return path


def as_record(field):
    """Twelve annual maxima, which differ from cell to cell, with all that describes `field`."""
    field = field.drop_vars(["time", "valid_time", "step"], errors="ignore")
    years = xr.date_range("2000", periods=12, freq="YS")
    record = field.expand_dims(time=years)
    noise = np.random.default_rng(0).gumbel(20, 2, record.shape)
    return record.copy(data=noise)


def pixels_at(path, lon, lat):
    """The first band at these degrees, by GDAL, and how far they are off a pixel's centre."""
    with rasterio.open(path) as file:
        x, y = np.array(rasterio.warp.transform(4326, file.crs, np.ravel(lon), np.ravel(lat)))
        if file.crs.is_geographic:
            x = file.bounds.left + (x - file.bounds.left) % 360
        place = np.array(
            [(y - file.bounds.top) / -file.res[1], (x - file.bounds.left) / file.res[0]]
        )
        return file.read(1)[*place.astype(int)], np.abs(place % 1 - 0.5).max()


def assert_mapped(path, values, lon, lat):
    lon, lat = (c.broadcast_like(values).transpose(*values.dims) for c in (lon, lat))
    found, off_centre = pixels_at(path, lon, lat)
    np.testing.assert_allclose(found, values.values.ravel(), rtol=1e-6)
    return off_centre


def column_heading(lon, lat):
    """The heading of each column at its inner cells: the mean of the geodesics to either side."""
    lon, lat = np.asarray(lon, float), np.asarray(lat, float)
    up = GEOD.inv(lon[1:-1], lat[1:-1], lon[2:], lat[2:])[0]
    down = GEOD.inv(lon[1:-1], lat[1:-1], lon[:-2], lat[:-2])[0]
    return up + ((down - up) % 360 - 180) / 2


def assert_same_angle(found, expected, degrees):
    assert np.abs((np.asarray(found) - expected + 180) % 360 - 180).max() < degrees
