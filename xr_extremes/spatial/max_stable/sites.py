"""The pairs of sites that a max-stable fit adds up, from coordinates alone."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import xarray as xr

from xr_extremes.geo.crs import CRSLike
from xr_extremes.geo.distances import Positions, measurable
from xr_extremes.geo.neighbours import Pairs, pairs_within
from xr_extremes.geo.sites import Sites, find_sites
from xr_extremes.record.layouts.table import arranged
from xr_extremes.units import number_in
from xr_extremes.warning import quietly

MOST_PAIRS = 10_000_000
_PROBES = 500


def read_reach(max_distance: float | None) -> float | None:
    """Check `max_distance`, and give it in km."""
    reach = number_in("max_distance", max_distance, "km")
    is_number = isinstance(reach, int | float | np.number) and not isinstance(reach, bool)
    if max_distance is not None and not (is_number and reach > 0):
        raise ValueError(f"max_distance={max_distance!r} must be a positive number of km.")
    return None if max_distance is None else float(reach)


def _refuse_too_many(positions: Positions, reach: float | None) -> None:
    count = positions.x.size * (positions.x.size - 1) // 2
    if count > MOST_PAIRS and reach is not None:
        from scipy.spatial import KDTree  # slow to import

        points = positions.points_km()
        points = points[np.isfinite(points).all(axis=1)]
        probes = np.random.default_rng(0).choice(points, _PROBES)
        others = KDTree(points).query_ball_point(probes, reach, return_length=True).mean() - 1
        count = int(others * len(points) / 2)
    if count > MOST_PAIRS:
        raise ValueError(
            f"That makes {count:,} pairs, and a max-stable fit takes at most {MOST_PAIRS:,}. Give "
            f"a max_distance= in km (or a shorter one), or thin the sites."
        )


def refuse_before_reading(
    record: xr.DataArray | xr.Dataset,
    selection: Mapping[str, object],
    reach: float | None,
    crs: CRSLike | None,
) -> None:
    """Refuse a record with too many pairs before its maxima are taken."""
    positions = None
    # Whatever else is wrong with the record or its positions is said when the sample is read.
    with quietly(), suppress(ValueError):
        positions = measurable(
            find_sites(arranged(record, selection)[0], crs=crs, allow_local=True)
        )
    if positions is not None:
        _refuse_too_many(positions, reach)


def pairs_of(sites: Sites, reach: float | None) -> Pairs:
    """The pairs within reach, by the flat positions of their sites along `sites.dims`."""
    positions = measurable(sites)
    _refuse_too_many(positions, reach)
    pairs = pairs_within(positions, reach)
    if not pairs.first.size:
        raise ValueError("There is no pair of sites. Pass several, or raise max_distance= (in km).")
    return pairs
