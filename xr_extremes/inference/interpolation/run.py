"""Interpolate a fit: every lane by itself, to all places."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, is_lazy, map_cells
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.interpolation.blas import one_blas_thread
from xr_extremes.inference.interpolation.climate import Climate
from xr_extremes.inference.interpolation.grid import MOST_CELLS, grid_round
from xr_extremes.inference.interpolation.places import (
    Places,
    Target,
    covariate_names,
    in_units_of,
    read_target,
)
from xr_extremes.inference.interpolation.source import (
    COVARIATE,
    STATION,
    Source,
    read_source,
    stacked,
)
from xr_extremes.inference.intervals.covariance import as_saved
from xr_extremes.inference.kinds.interpolated import EXTRAPOLATED, FAR, OUTSIDE, Interpolated
from xr_extremes.inference.variables import described, outputs_for
from xr_extremes.inference.working_scale import WorkingScale
from xr_extremes.kernels import status
from xr_extremes.kernels.threads import progress, run_all
from xr_extremes.schema import SAMPLE_DIMS, labelled, refuse_taken
from xr_extremes.warning import SpatialWarning, warn

PLACE = "interpolation_place"
_PLACES_AT_ONCE = 2**15
# A covariate may pass the stations' range by this share of it, as that of a further station would.
_RANGE_SLACK = 0.05
_NOT_FITTED = "fewer have enough values to be fitted"


def _marks(climate: Climate, points: np.ndarray, covariates: np.ndarray) -> Arrays:
    distance = climate.network.tree.query(points)[0]
    low, high = climate.covariates.min(axis=0), climate.covariates.max(axis=0)
    slack = _RANGE_SLACK * (high - low)
    outside = ((covariates < low - slack) | (covariates > high + slack)).any(axis=1)
    far = distance > climate.network.reach
    return {"gauge_distance": distance, "extrapolated": FAR * far + OUTSIDE * outside}


def _parameters(
    climate: Climate, lane: Batch, points: np.ndarray, covariates: np.ndarray
) -> Arrays:
    """The saved variables, by role."""
    curve, covariance = climate.at(points, covariates)
    settings, model = lane.settings, climate.model
    location = settings.sign * curve.location
    if model.over_threshold:  # a threshold is saved in the units of the data
        power = lane["common_power"][:1] if settings.power else None
        location = WorkingScale(settings.sign, model.logarithmic, power).to_data(curve.location)
    found = {"location": location, "scale": curve.scale, "shape": curve.shape, "rate": curve.rate}
    found |= as_saved(covariance) | ({} if curve.depth is None else {"depth": curve.depth})
    # Far outside the covariates' range a drift can lead to parameters that mean nothing.
    near, far = curve.at(np.array([1.0, 2.0])).T
    sound = np.isfinite(far) & (far > near)
    found = {role: np.where(sound, array, np.nan) for role, array in found.items()}
    return found | {"status": np.where(sound, status.OK, status.NO_SOLUTION)}


@dataclass(frozen=True)
class _Lanes:
    """Interpolates one lane at a time to `points`."""

    source: Source
    points: np.ndarray
    outputs: Outputs
    # Whether places out of reach stay empty, as in a grid that the user did not choose.
    blank_far: bool
    # Whether the threads and the progress bar are free, as there are no other lanes nor dask.
    alone: bool

    def __call__(self, arrays: Arrays) -> Arrays:
        covariates = arrays.pop("target_covariates")[0, :, 1:]
        lane = self.source.lane(arrays)
        found = {
            role: np.full(len(self.points), np.nan if np.dtype(dtype).kind == "f" else 0, dtype)
            for role, (_, dtype) in self.outputs.items()
        }
        found["status"][:] = status.NO_DATA
        wanted = np.flatnonzero(np.isfinite(self.points.sum(axis=1) + covariates.sum(axis=1)))
        used = self.source.usable(lane)
        if "n" in found:
            found["n"][wanted] = lane.sample.count().sum()
        if climate := self.source.learn(lane, used):
            self._fill(found, climate, lane, wanted, covariates)
            self._report(found["extrapolated"], climate)
        elif self.alone:
            raise ValueError(self.source.too_few(_NOT_FITTED))
        elif used.size or ("n" in found and found["n"].any()):
            found["status"][wanted] = status.TOO_FEW_VALUES
            cause = "some sectors or other labels have fewer, and so are NaN"
            warn(SpatialWarning, self.source.too_few(cause))
        return {role: array[None] for role, array in found.items()}

    def _fill(
        self,
        found: Arrays,
        climate: Climate,
        lane: Batch,
        wanted: np.ndarray,
        covariates: np.ndarray,
    ) -> None:
        def write(some: np.ndarray, arrays: Arrays) -> None:
            for role, array in arrays.items():
                found[role][some] = array

        def run(start: int) -> None:
            some = wanted[start : start + _PLACES_AT_ONCE]
            write(some, _marks(climate, self.points[some], covariates[some]))
            if self.blank_far:
                some = some[found["extrapolated"][some] == 0]
            if some.size:
                write(some, _parameters(climate, lane, self.points[some], covariates[some]))
            step()

        starts = range(0, wanted.size, _PLACES_AT_ONCE)
        with progress(len(starts), "places", shown=self.alone) as step:
            run_all(run, starts, parallel=self.alone)

    def _report(self, marks: np.ndarray, climate: Climate) -> None:
        """The words hold no figures of one lane among several, so that they join into one."""
        subject, names = self.source.settings.subject, self.source.covariates
        far = "lie far from all gauges"
        outside = f"have {' or '.join(map(repr, names))} outside the range at the gauges"
        if self.alone:
            far += f" (over {climate.network.reach:.3g} km)"
            spans = (f"{one.min():.4g} to {one.max():.4g}" for one in climate.covariates.T)
            outside += f" ({'; '.join(spans)})"
        for mark, cause in ((FAR, far), (OUTSIDE, outside)):
            if not self.blank_far and (count := np.count_nonzero(marks & mark)):
                warn(
                    SpatialWarning,
                    f"{f'{count} of {marks.size}' if self.alone else 'Some'} places {cause}, so "
                    f"{subject} is extrapolated there, and even its intervals may be wrong. To "
                    f"leave them out: `fit.where(fit.{EXTRAPOLATED.name} == 0)` on the result.",
                )


def places_for(
    stations: Places, source: Source, target: Target | None, resolution: float | None
) -> Places:
    """Those of `target`, or a grid of `resolution` metres round the stations."""
    if (target is None) == (resolution is None):
        raise ValueError(
            "Give either a target (a grid, points or a GeoDataFrame) or resolution= in metres, "
            "such as resolution=5000, which makes a grid round the stations."
        )
    if resolution is None:
        return read_target(target, stations, source.covariates)
    if source.covariates:
        raise ValueError(
            f"A grid made by resolution= has no {source.covariates[0]!r}. Pass a grid that has, "
            f"such as a terrain model, as the target instead."
        )
    return Places.of(grid_round(stations, source.points, resolution), "the target")


def target_covariates(stations: Places, places: Places, names: Sequence[str]) -> xr.Variable:
    """The covariates at the places, in the units that the stations have them in."""
    columns = [
        places.flat(in_units_of(name, places.covariate(name), stations.covariate(name)), PLACE)
        for name in names
    ]
    return stacked(columns, PLACE, places.sites.x.size)


def _coords(fit: Fitted, stations: Places, places: Places, names: Sequence[str]) -> xr.Coordinates:
    """Those of the places, and those of the fit's other dimensions."""
    own, others = places.coords(names), stations.other_coords(fit.core)
    lanes = [dim for dim in fit.variable("status").dims if dim not in stations.sizes]
    refuse_taken(lanes, places.sizes)
    own = own.drop_vars([name for name in lanes if name in own.coords])
    others = others.drop_vars([name for name in others.coords if name in {*own.coords, *own.dims}])
    return own.assign_coords(others.coords).coords


def interpolate_lanes(
    fit: Fitted,
    target: Target | None,
    covariates: str | Sequence[str] | None,
    resolution: float | None,
) -> xr.Dataset:
    """Each lane by itself at the places of `target`, or on a grid of `resolution` metres."""
    names = covariate_names(covariates)
    source, stations, inputs = read_source(fit, names, target)
    places = places_for(stations, source, target, resolution)
    inputs["target_covariates"] = target_covariates(stations, places, names)
    coords, count = _coords(fit, stations, places, names), places.sites.x.size
    lazy = any(map(is_lazy, inputs.values()))
    lanes = math.prod(inputs["status"].shape[:-1])
    if (held := count * (1 if lazy else lanes)) > MOST_CELLS:
        raise ValueError(
            f"That makes {held:,} cells at once, and the limit is {MOST_CELLS:,}. Take a coarser "
            f"grid, or interpolate to one part of it at a time: the parts join up."
        )

    kind = Interpolated(replace(source.settings, interpolated=1, borrowed=0, index_of_level=0))
    absent = {"power", "data_sign", "nll"} | (set() if fit.has_sample else {"n"})
    roles = [one.role for one in kind.variables() if one.role not in absent]
    outputs = outputs_for(kind.variables(), roles, {PLACE: count})
    run = _Lanes(source, places.points(), outputs, target is None, lanes == 1 and not lazy)
    core = [STATION, PLACE, COVARIATE, *SAMPLE_DIMS]
    with one_blas_thread():
        found = map_cells(run, inputs, outputs, core, batch=1)
    if not lazy and found["status"].max() == status.TOO_FEW_VALUES and found["status"].all():
        raise ValueError(source.too_few(_NOT_FITTED))
    everywhere = xr.Variable(PLACE, np.ones(count))
    if fit.settings.power:
        found["power"] = inputs["common_power"].isel({STATION: 0}) * everywhere
    if fit.model.either_sign:
        found["data_sign"] = inputs["common_sign"].isel({STATION: 0}) * everywhere

    attrs = {key: value for key, value in fit.source_attrs.items() if key != "grid_mapping"}
    attrs |= {"grid_mapping": places.mapping} if places.mapping else {}
    by_role = {role: places.unflat(variable, PLACE) for role, variable in found.items()}
    return labelled("fit", kind.settings, described(kind.variables(), by_role, attrs), coords)
