"""Agencies whose files have conventions of their own. A further one is a file and a row here."""

from xr_extremes.tables.providers.knmi import KNMI
from xr_extremes.tables.providers.provider import Provider
from xr_extremes.tables.providers.usgs import USGS_PEAKS, USGS_SERIES

PROVIDERS: tuple[Provider, ...] = (KNMI, USGS_PEAKS, USGS_SERIES)
