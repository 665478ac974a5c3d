"""How often some site, or a share of an area, tops a level within one year."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xr_extremes.geo.crs import CRSLike
from xr_extremes.geo.outlines import REGION
from xr_extremes.geo.regions import RegionsLike
from xr_extremes.inference.arguments import Numbers, number_axis
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.request import check_request
from xr_extremes.inference.intervals.run import BOUNDS, offered_intervals
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.schema import BOUND, refuse_taken, result_order
from xr_extremes.spatial.areal.answers import Region, Uncertainty
from xr_extremes.spatial.areal.interval import left_out_estimates
from xr_extremes.spatial.areal.margins import (
    SCORE,
    SCORES,
    Level,
    Margins,
    margins_of_levels,
    margins_of_periods,
    rates_by_score,
)
from xr_extremes.spatial.areal.regions import read_areas
from xr_extremes.spatial.areal.sites import SiteTable, flat
from xr_extremes.spatial.places import Places, read_places
from xr_extremes.spatial.read_model import read_model
from xr_extremes.warning import IntervalWarning, SpatialWarning, one_warning, warn

_SHARE, _ERROR, _COUNT = "share", "simulation_error", "n_sites"
# Three matrices of all pairs of this many sites take 1.5 GB.
_MOST_SITES = 8000
_NOTABLE_ERROR = 0.1


def _read_shares(share: Numbers | None) -> xr.Variable | None:
    if share is None:
        return None
    axis = number_axis("share", share, _SHARE, {"long_name": "share of the region", "units": "1"})
    if ((axis <= 0) | (axis > 1)).any():
        raise ValueError(
            f"share={share!r} must be above 0 and at most 1, such as 0.25 for a quarter of the "
            f"region. Leave it out for 'anywhere'."
        )
    return axis


def _read_margins(
    fit: Fitted, level: Level | None, period: Numbers | None, at: Numbers | None
) -> Margins:
    if level is not None and period is None:
        return margins_of_levels(fit, level, at)
    if period is not None and level is None:
        return margins_of_periods(fit, period, at)
    raise ValueError(
        "Give one of level= (a number, or a map of levels) and period= (such as 100, for each "
        "site's own 100-year level)."
    )


def _has_intervals(fit: Fitted) -> bool:
    try:
        return bool(offered_intervals(fit, Levels(np.ones(1))))
    except ValueError:
        return False


def _sources_of_error(has_left_out: bool, stated: bool, has_intervals: bool) -> list[str]:
    """Those that the interval holds, with a word on those that it should hold and cannot."""
    held = ["dependence"] * has_left_out + ["margins"] * (stated and has_intervals)
    if not held:
        raise ValueError(
            "There is no error to build an interval from: the model has no `left_out`, as one "
            "written by hand has not, and the levels are exact or the fit has no intervals. Use "
            "the whole result of `xe.spatial.fit_max_stable`, or leave ci= out."
        )
    if not has_left_out:
        warn(
            IntervalWarning,
            "The interval is too narrow: it takes the dependence as exact, since the model has no "
            "`left_out`. Use the whole result of `xe.spatial.fit_max_stable` to include its error.",
        )
    if stated and not has_intervals:
        warn(
            IntervalWarning,
            "The interval is too narrow: it takes the fit as exact, since that has no intervals, "
            "as one made from parameters has not. Use the fit of the record, or ask by period=.",
        )
    return held


def _refuse_large(sites: list[np.ndarray]) -> None:
    if not (largest := max(one.size for one in sites)):
        raise ValueError("No site of this fit has data. Select a part of the domain that has.")
    if largest > _MOST_SITES:
        raise ValueError(
            f"A region holds {largest:,} sites, and the limit is {_MOST_SITES:,}. Ask for smaller "
            f"regions=, or thin the fit, as with `.isel(lon=slice(None, None, 2))`; fewer sites "
            f"give a longer period for 'anywhere'."
        )


def _report_doubts(rate: np.ndarray, error: np.ndarray, bounds: np.ndarray | None) -> None:
    if (error > _NOTABLE_ERROR).any():
        warn(
            SpatialWarning,
            f"The simulation leaves an error of up to {np.nanmax(error):.0%}, as so large a share "
            f"is very rare under this model. The coordinate `simulation_error` says where. Read "
            f"those periods as orders of magnitude, or ask for a smaller share=.",
        )
    if bounds is not None and (np.isnan(bounds).any(axis=-1) & ~np.isnan(rate)).any():
        warn(
            IntervalWarning,
            "Some periods have NaN bounds, as a site of their region has no interval for its "
            "levels. Drop the sites where `return_level` with ci= has none, or ask by period=.",
        )


def _own_coords(margins: Margins, places: Places) -> dict[Hashable, xr.Variable]:
    """Those that say what was asked, and not where the sites are."""
    return {
        name: coord
        for name, coord in margins.coords.items()
        if not set(coord.dims) & set(places.sizes) and name != places.mapping
    }


def _attrs(fit: Fitted, *, anywhere: bool) -> dict[str, object]:
    event = "some site" if anywhere else "a share of the region"
    chance = "the chance per year" if fit.model.annual_chance else "-ln(1 - the chance per year)"
    return {
        "long_name": f"return period of {event} passing its level in the same year",
        "units": "year",
        "comment": (
            f"1/({chance}). Sites count together if they pass their levels in the same year, "
            f"whether or not in the same storm. Only the sites of the fit count, not the places "
            f"between them."
        ),
    }


@one_warning
def areal_return_period(
    model: xr.Dataset,
    fit: xr.Dataset,
    level: Level | None = None,
    regions: RegionsLike | None = None,
    share: Numbers | None = None,
    *,
    period: Numbers | None = None,
    ci: float | None = None,
    seed: int = 0,
    at: Numbers | None = None,
    crs: CRSLike | None = None,
) -> xr.DataArray:
    """How often some site of a region, or a share of it, tops its level in the same year.

    Sites count together if they pass their levels in the same year, whether or not in the same
    storm. The answer is about the sites of `fit`: a denser grid is hit somewhere more often.

    Parameters
    ----------
    model : xarray.Dataset
        The dependence, from `fit_max_stable`, or `range` (km) and `smooth` written by hand.
    fit : xarray.Dataset
        The result of ``.extremes.fit``, of any kind. For minima, levels are passed downwards.
        A lazy one is computed.
    level : float, list of float, quantity or xarray.DataArray, optional
        One level for all sites, several, or a map such as ``fit.extremes.return_level(100)``.
    regions : GeoDataFrame, GeoSeries, xarray.DataArray or str, optional
        Polygons or lines in any CRS, labelled by their index; or a label for each site, or the
        name of a coordinate of these. A polygon takes the sites inside it, and a line the cells
        that it crosses. Each is answered alone, so they may overlap. By default all sites.
    share : float or list of float, optional
        Ask for at least this share of the region, and not for any one site: of the area of its
        cells, the length of a line, or the number of stations. Masked cells do not count.
    period : float or list of float, optional
        In place of `level`: each site's own true level of this return period. Only the dependence
        is then uncertain.
    ci : float, optional
        The confidence level of an interval, which holds the error of the dependence and, with
        `level`, that of the fit.
    seed : int, default 0
        Of the simulation.
    at : float or list of float, optional
        For a fit with a trend, the year or covariate at which to take it.
    crs : optional
        What the coordinates of the fit are in, if it does not say.

    Returns
    -------
    xarray.DataArray
        Years, along `region`, `share`, `bound` and the further dimensions of the fit and the level.
        As in ``return_period``, that is 1/p for an annual chance p if the fit is of block maxima,
        and 1/rate, with rate = -ln(1 - p), if it is of peaks. It is infinite if the level cannot
        be reached. The coordinate `simulation_error` is the relative standard error of the rate,
        and `n_sites` counts the sites. With shapes as regions, ``.extremes.to_vector`` writes them.

    References
    ----------
    Kabluchko, Schlather and de Haan (2009), Annals of Probability 37, for the model. Dieker and
    Mikosch (2015), Extremes 18, for the storms that are simulated.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> mu = xr.DataArray([25, 24], {"lon": ("site", [4, 5]), "lat": ("site", [52, 52])}, "site")
    >>> fit = xe.from_parameters("gumbel", mu=mu, sigma=2)
    >>> model = xr.Dataset({"range": 70.0, "smooth": 1.0})
    >>> round(xe.spatial.areal_return_period(model, fit, period=100).item())
    66
    """
    check_request(0.95 if ci is None else ci, seed, None)
    shares, dependence = _read_shares(share), read_model(model)
    fitted = Fitted.of(Fitted.of(fit).dataset.compute())
    places = read_places(fitted.dataset, crs)
    margins = _read_margins(fitted, level, period, at)
    table = SiteTable.of(fitted, places, margins)
    areas = read_areas(regions, places, np.asarray(table.has_data.any(axis=0)))
    _refuse_large(areas.sites)
    table.report(np.unique(np.concatenate(areas.sites)), fitted.settings.subject)

    attrs, uncertainty = _attrs(fitted, anywhere=shares is None), None
    if ci is not None:
        left_out, stated = left_out_estimates(model, dependence), margins.level is not None
        held = _sources_of_error(left_out is not None, stated, _has_intervals(fitted))
        attrs |= {"ci": ci, "interval": " and ".join(held)}
        by_score = None
        if margins.level is not None and "margins" in held:
            rates = rates_by_score(fitted, margins.level, at, seed)
            each = [flat(rates[{SCORE: k}], table.sizes, places) for k in range(SCORES.size)]
            by_score = np.stack(each, axis=-1)
        uncertainty = Uncertainty(ci, left_out, by_score, fitted.kind.shares_errors)

    asked = [None] if shares is None else np.atleast_1d(shares.values).tolist()
    answers, counts = [], []
    for sites, weights in zip(areas.sites, areas.weights, strict=True):
        used = table.counted[:, sites].any(axis=0)
        region = Region(table, sites[used], weights[used])
        answers.append(region.answer(dependence, asked, uncertainty, seed))
        counts.append(used.sum())
    found = np.stack(answers, axis=2)
    _report_doubts(found[..., 0], found[..., 3], None if ci is None else found[..., 1:3])

    coords = _own_coords(margins, places)
    sizes = dict(table.sizes)
    own = {**({} if shares is None else {_SHARE: shares}), **areas.coords}
    refuse_taken([*own, _ERROR, _COUNT], coords, sizes)
    sizes |= {name: own[name].size for name in (_SHARE, REGION) if name in own and own[name].ndim}
    found = found.reshape(*sizes.values(), 4)
    with np.errstate(divide="ignore", over="ignore"):
        years = xr.Variable([*sizes, BOUND], fitted.model.period(found[..., :3]))
    coords.update(own.items())
    coords[_ERROR] = xr.Variable([*sizes], found[..., 3], {"long_name": "relative standard error"})
    coords[_COUNT] = xr.Variable(REGION, counts) if areas.coords else xr.Variable((), counts[0])
    if ci is not None:
        coords[BOUND] = xr.Variable(BOUND, BOUNDS)
    years = years[{BOUND: 0}] if ci is None else years
    return xr.DataArray(result_order(years), coords, name="areal_period", attrs=attrs)
