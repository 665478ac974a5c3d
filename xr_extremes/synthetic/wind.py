"""Hourly storm wind on a grid or at stations."""

import xarray as xr

from xr_extremes.synthetic import region
from xr_extremes.synthetic.record import Chunks, assemble, check_whole, hourly_times
from xr_extremes.synthetic.storms import Storms

_SPEED = {"standard_name": "wind_speed", "long_name": "wind speed", "units": "m s-1"}
_DIRECTION = {
    "standard_name": "wind_from_direction",
    "long_name": "wind direction",
    "units": "degree",
}


def wind_grid(
    ny: int = 6,
    nx: int = 8,
    years: int = 30,
    *,
    start: int | str = 1991,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Generate hourly wind on a grid over the southern North Sea and the Netherlands.

    Storms last about a day, blow hardest in winter and from the west, and weaken inland. Annual
    maxima are about 20 m/s inland and 27 m/s at sea, and close to Gumbel. The climate is invented:
    use it to try out methods, never for design.

    Parameters
    ----------
    ny, nx : int
        Cells from south to north and from west to east. They tile 50.75-54.5 N, 2.5-7.5 E.
    years : int
        Length of the record.
    start : int or str
        The first year, or the first date.
    seed : int
        Picks the weather. A value depends on this, `start`, the hour and the position alone, not
        on `chunks`, `years` or the other cells.
    chunks : dict or "auto", optional
        Makes the record lazy, which needs dask. A dict gives chunk sizes by dimension, and leaves
        the others whole; "auto" splits time only. By default a record of up to 3 GB is in memory
        and a larger one is "auto".

    Returns
    -------
    xarray.Dataset
        float32 ``wind_speed`` (m s-1) and ``wind_direction`` (where the wind comes from, in degrees
        clockwise from north) on ``(time, lat, lon)``, with the grid mapping ``crs`` (EPSG:4326).

    See Also
    --------
    wind_stations : The same weather at scattered points.

    Notes
    -----
    The two components of the wind are independent, nearly Gaussian fields about a mean flow. Each
    is a sum of plane waves with random amplitudes, whose correlation falls roughly as
    ``exp(-distance / 500 km)``, smoothed in time. The speed is then scaled by the season, by calm
    and stormy spells common to the whole area, and by the distance to the coast.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> ds = xe.synthetic.wind_grid(ny=2, nx=3, years=30)
    >>> dict(ds.wind_speed.sizes)
    {'time': 262992, 'lat': 2, 'lon': 3}
    """
    check_whole(1, ny=ny, nx=nx)
    return _wind(region.grid(ny, nx), years, start, seed, chunks)


def wind_stations(
    n: int = 12,
    years: int = 30,
    *,
    start: int | str = 1991,
    seed: int = 0,
    chunks: Chunks = None,
) -> xr.Dataset:
    """Generate hourly wind at stations spread over the southern North Sea and the Netherlands.

    Parameters
    ----------
    n : int
        Number of stations. Their positions do not depend on `seed`.
    years, start, seed, chunks
        As for `wind_grid`, which describes the weather.

    Returns
    -------
    xarray.Dataset
        ``wind_speed`` and ``wind_direction`` on ``(time, station)``, with a ``name``, ``lon`` and
        ``lat`` for each station and the grid mapping ``crs``.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> ds = xe.synthetic.wind_stations(n=3, years=10)
    >>> ds["name"].values.tolist()
    ['S000', 'S001', 'S002']
    """
    check_whole(1, n=n)
    return _wind(region.stations(n), years, start, seed, chunks)


def _wind(sites: xr.Dataset, years: int, start: int | str, seed: int, chunks: Chunks) -> xr.Dataset:
    check_whole(0, seed=seed)
    time = hourly_times(start, years)
    storms = Storms(time, seed)
    variables = {
        "wind_speed": (storms.speed, _SPEED),
        "wind_direction": (storms.direction, _DIRECTION),
    }
    return assemble(variables, time, sites, chunks).assign_attrs(title="Synthetic storm wind")
