"""How often some site, or a share of an area, tops a level within one year."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.geo.crs import CRSLike
from xr_extremes.geo.outlines import REGION
from xr_extremes.geo.regions import RegionsLike
from xr_extremes.inference.arguments import Numbers, number_axis
from xr_extremes.inference.climates import At
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.request import check_request
from xr_extremes.inference.intervals.run import offered_intervals
from xr_extremes.inference.intervals.target import Levels
from xr_extremes.spatial.areal.answers import Region, Uncertainty
from xr_extremes.spatial.areal.interval import left_out_estimates
from xr_extremes.spatial.areal.lazy import delayed_arrays, is_lazy, stand_in
from xr_extremes.spatial.areal.levels import placed_level, rows_by_region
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
from xr_extremes.spatial.areal.result import SHARE, Layout, described
from xr_extremes.spatial.areal.sites import SiteTable, flat, question_sizes
from xr_extremes.spatial.places import Places, read_places
from xr_extremes.spatial.read_model import read_model, warn_of_other_tail
from xr_extremes.warning import IntervalWarning, SpatialWarning, one_warning, quietly, warn

# Three matrices of all pairs of this many sites take 1.5 GB.
_MOST_SITES = 8000
_NOTABLE_ERROR = 0.1


def _read_shares(share: Numbers | None) -> xr.Variable | None:
    if share is None:
        return None
    axis = number_axis("share", share, SHARE, {"long_name": "share of the region", "units": "1"})
    if ((axis <= 0) | (axis > 1)).any():
        raise ValueError(
            f"share={share!r} must be above 0 and at most 1, such as 0.25 for a quarter of the "
            f"region. Leave it out for 'anywhere'."
        )
    return axis


def _read_margins(
    fit: Fitted, level: Level | None, period: Numbers | None, at: At | None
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


@dataclass(frozen=True)
class _Request:
    """The arguments that are never lazy."""

    regions: RegionsLike | None
    shares: xr.Variable | None
    period: Numbers | None
    ci: float | None
    seed: int
    at: At | None
    crs: CRSLike | None

    def read(self, fit: xr.Dataset, level: Level | None) -> tuple[Fitted, Places, Margins]:
        fitted = Fitted.of(fit)
        places = read_places(fitted.dataset, self.crs)
        if level is not None:
            level = placed_level(level, places, has_regions=self.regions is not None)
        return fitted, places, _read_margins(fitted, level, self.period, self.at)

    def held(self, fit: Fitted, *, has_left_out: bool) -> list[str]:
        if self.ci is None:
            return []
        return _sources_of_error(has_left_out, self.period is None, _has_intervals(fit))


def _answer(
    ask: _Request, model: xr.Dataset, fit: xr.Dataset, level: Level | None
) -> tuple[Layout, np.ndarray, np.ndarray]:
    """The layout, what fills it, and the number of sites of each region."""
    dependence, (fitted, places, margins) = read_model(model), ask.read(fit, level)
    warn_of_other_tail(model, fitted.settings.sign < 0)
    table = SiteTable.of(fitted, places, margins)
    areas = read_areas(ask.regions, places, np.asarray(table.has_data.any(axis=0)))
    _refuse_large(areas.sites)
    rows = rows_by_region(table.sizes, margins.coords, areas)
    table.report(rows, areas.sites, fitted.settings.subject)

    left_out = None if ask.ci is None else left_out_estimates(model, dependence)
    held = ask.held(fitted, has_left_out=left_out is not None)
    layout = Layout.of(
        margins, places, areas, ask.shares, described(fitted, ask.shares, ask.ci, held)
    )
    by_score, uncertainty = None, None
    if margins.level is not None and "margins" in held:
        rates = rates_by_score(fitted, margins.level, ask.at, ask.seed)
        each = [flat(rates[{SCORE: k}], table.sizes, places) for k in range(SCORES.size)]
        by_score = np.stack(each, axis=-1)
    if ask.ci is not None:
        uncertainty = Uncertainty(ask.ci, left_out, by_score, fitted.kind.shares_errors)

    shares = [None] if ask.shares is None else np.atleast_1d(ask.shares.values).tolist()
    answers, counts = [], []
    for own, sites, weights in zip(rows, areas.sites, areas.weights, strict=True):
        used = table.counted[np.ix_(own, sites)].any(axis=0)
        region = Region(table, own, sites[used], weights[used])
        answers.append(region.answer(dependence, shares, uncertainty, ask.seed))
        counts.append(used.sum())
    found = np.stack(answers, axis=2).reshape(*layout.sizes.values(), 4)
    _report_doubts(found[..., 0], found[..., 3], None if ask.ci is None else found[..., 1:3])
    with np.errstate(divide="ignore", over="ignore"):
        found[..., :3] = fitted.model.period(found[..., :3])
    return layout, found, np.array(counts)


@one_warning
def _answer_in_task(
    ask: _Request, model: xr.Dataset, fit: xr.Dataset, level: Level | None
) -> tuple[np.ndarray, np.ndarray]:
    return _answer(ask, model, fit, level)[1:]


def _answer_lazily(
    ask: _Request, model: xr.Dataset, fit: xr.Dataset, level: Level | None
) -> tuple[Layout, object, object]:
    """Refuse at once all that can be told without values. The task gives the warnings."""
    # The task must find what was asked, whatever the caller does to the arguments meanwhile.
    ask = deepcopy(ask)
    with quietly():
        read_model(stand_in(model))
        fitted, places, margins = ask.read(fit, level)
        areas = read_areas(ask.regions, places, np.ones(places.sites.x.size, bool))
        rows_by_region(question_sizes(margins, places), margins.coords, areas)
        held = ask.held(fitted, has_left_out="left_out" in model)
    layout = Layout.of(
        margins, places, areas, ask.shares, described(fitted, ask.shares, ask.ci, held)
    )
    shape, task = (*layout.sizes.values(), 4), partial(_answer_in_task, ask)
    return layout, *delayed_arrays(task, (model, fit, level), shape, len(areas.sites))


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
    at: At | None = None,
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
        If it, the model or the level is lazy, so is the result.
    level : float, list of float, quantity or xarray.DataArray, optional
        One level for all sites, several, or a map such as ``fit.extremes.return_level(100)``.
        A DataArray along `region` gives each of `regions` its own level, by label.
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
    at : float, str, sequence, dict, DataArray or Dataset, optional
        For a fit with a trend, the climate in which to take it, as in `return_level`.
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
    if isinstance(regions, xr.DataArray):  # its labels set the size of the result
        regions = regions.compute()
    ask = _Request(regions, _read_shares(share), period, ci, seed, at, crs)
    answer = _answer_lazily if any(map(is_lazy, (model, fit, level))) else _answer
    layout, found, counts = answer(ask, model, fit, level)
    return layout.labelled(
        xr.Variable([*layout.sizes, "_part"], found), xr.Variable(REGION, counts)
    )
