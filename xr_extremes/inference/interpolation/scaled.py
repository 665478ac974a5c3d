"""Interpolate a fit across durations: krige its law, and interpolate its index sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.declared import CARRIED_NAMES
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.interpolation.blas import one_blas_thread
from xr_extremes.inference.interpolation.field import fit_field
from xr_extremes.inference.interpolation.kriging import krige
from xr_extremes.inference.interpolation.network import Network, distinct
from xr_extremes.inference.interpolation.noise import fit_noise
from xr_extremes.inference.interpolation.places import Target, covariate_names
from xr_extremes.inference.interpolation.run import (
    PLACE,
    interpolate_lanes,
    places_for,
    target_covariates,
)
from xr_extremes.inference.interpolation.source import COVARIATE, STATION, Source, read_source
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.kinds.scaled import RANGE, Scaled
from xr_extremes.inference.scaling.assemble import assemble, scaled_kind, with_law
from xr_extremes.inference.scaling.edits import watch_edits
from xr_extremes.inference.scaling.index import fit_index
from xr_extremes.inference.scaling.lanes import COORDINATE, CORE, Lanes
from xr_extremes.inference.scaling.options import hours_to_fit
from xr_extremes.kernels import status
from xr_extremes.schema import DURATION

_SHORTEST, _LONGEST = (one.role for one in RANGE)


def _kriged(
    network: Network, stations: Arrays, points: np.ndarray, covariates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The outline (point, coordinate), and its variance."""
    known = stations["covariates"]
    # A covariate that is the same at all these stations gets no effect.
    middle = known.mean(axis=0)
    spread = np.where(np.ptp(known, axis=0) > 0, known.std(axis=0), np.inf)
    observed, fields = np.asarray(stations["deviations"].any(axis=-1)), []
    for k, values in enumerate(stations["outline"].T):
        noise = fit_noise(network, stations["deviations"][..., k], stations["size"][:, k], observed)
        fields.append(fit_field(network, values, (known - middle) / spread, noise))
    found = [one.given((covariates - middle) / spread) for one in krige(network, fields, points)]
    outline, variance = np.moveaxis(np.array(found), 0, -1)
    return outline, variance


@dataclass(frozen=True)
class _Laws:
    """Kriges the outlines of one map to `points`, and to the stations that have none."""

    source: Source
    points: np.ndarray

    def __call__(self, arrays: Arrays) -> Arrays:
        own = {role: array[0] for role, array in arrays.items()}
        # The places and then the stations, along one axis.
        points = np.concatenate([self.points, self.source.points])
        covariates = np.concatenate([own["target_covariates"], own["covariates"]])[:, 1:]
        placed, count = np.isfinite(points.sum(axis=1) + covariates.sum(axis=1)), len(self.points)
        known = own["status"] == status.OK
        used = np.flatnonzero(known & placed[count:])
        outline, variance = np.full((2, len(points), own["outline"].shape[1]), np.nan)
        span = np.nan, np.nan
        if used.size and len(distinct(self.source.points[used])) >= self.source.fewest:
            # An order of our own, so that the caller's decides no tie.
            used = used[np.lexsort((*own["outline"][used].T, *self.source.points[used].T))]
            span = own[_SHORTEST][used].min(), own[_LONGEST][used].max()
            stations = {role: own[role][used] for role in ("outline", "deviations", "size")}
            stations["covariates"] = covariates[count:][used]
            outline[placed], variance[placed] = _kriged(
                Network(self.source.points[used]), stations, points[placed], covariates[placed]
            )
        found = {
            "outline": outline[:count],
            "variance": variance[:count],
            "at_stations": np.where(known[:, None], own["outline"], outline[count:]),
            _SHORTEST: np.full(count, span[0]),
            _LONGEST: np.full(count, span[1]),
        }
        return {role: array[None] for role, array in found.items()}


def _lanes_of(fit: Fitted) -> Lanes:
    """The sample that the fit carries, to be estimated anew."""
    sample = xr.Dataset(fit.sample(), fit.dataset.coords)
    sample["value"].attrs = sample["value"].attrs | fit.source_attrs
    hours = hours_to_fit(sample, fit.settings)
    shape = fit.parameters()["shape"].max(DURATION)
    return Lanes(sample, fit.settings, hours, {"shape": shape} if fit.settings.fixed_shape else {})


def _with_extras(part: Fitted, whole: Fitted) -> Fitted:
    """`part`, with the user's own variables of `whole`, which may be positions or covariates."""
    ours = {"settings_id", *CARRIED_NAMES, *(one.name for one in whole.kind.variables())}
    extras = {
        name: one.variable
        for name, one in whole.dataset.data_vars.items()
        if name not in ours and DURATION not in one.dims
    }
    return replace(part, dataset=part.dataset.assign(extras))


def _interpolate_scaled(
    fit: Fitted, target: Target | None, names: list[str], resolution: float | None
) -> xr.Dataset:
    if fit.settings.interpolated:
        fit.kind.require(Use.INTERPOLATE)
    lanes = _lanes_of(watch_edits(fit))
    source, stations, of_lanes = read_source(_with_extras(lanes.separate, fit), names, target)
    places, own = places_for(stations, source, target, resolution), lanes.own_laws()
    inputs = {role: stations.flat(variable, STATION) for role, variable in own.items()}
    inputs["covariates"] = of_lanes["covariates"]
    inputs["target_covariates"] = target_covariates(stations, places, names)
    by_place, each = {PLACE: places.sites.x.size}, {COORDINATE: lanes.design.outline.size}
    outputs: Outputs = {
        **dict.fromkeys(("outline", "variance"), (by_place | each, float)),
        **dict.fromkeys((_SHORTEST, _LONGEST), (by_place, float)),
        "at_stations": ({STATION: len(source.points)} | each, float),
    }
    core = [STATION, PLACE, COVARIATE, *CORE]
    with one_blas_thread():
        law = map_cells(_Laws(source, places.points()), inputs, outputs, core, batch=1)

    index = fit_index(lanes, stations.unflat(law.pop("at_stations"), STATION), own["status"])
    index = Fitted.of(interpolate_lanes(_with_extras(index, fit), target, names, resolution))
    law = {role: places.unflat(variable, PLACE) for role, variable in law.items()}
    law["weight"] = xr.Variable(DURATION, np.ones(lanes.hours.size))
    kind = scaled_kind(replace(index.settings, scaling=fit.settings.scaling))
    found = with_law(kind, lanes.design, index, law)
    found |= {role: law[role].where(found["eta"].notnull()) for role in (_SHORTEST, _LONGEST)}
    sizes = {DURATION: lanes.hours.size, **index.variable("status").sizes}
    labels = {k: v.variable for k, v in fit.dataset.coords.items() if v.dims == (DURATION,)}
    return assemble(kind, found, sizes, index.source_attrs, index.coords.assign(labels))


def interpolate(
    fit: Fitted,
    target: Target | None,
    covariates: str | Sequence[str] | None,
    resolution: float | None,
) -> xr.Dataset:
    """Any fit at the places of `target`, or on a grid of `resolution` metres."""
    route = _interpolate_scaled if isinstance(fit.kind, Scaled) else interpolate_lanes
    return route(fit, target, covariate_names(covariates), resolution)
