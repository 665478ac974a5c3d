"""The fit that is interpolated: its stations as arrays, and what one lane of them teaches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.interpolation.climate import Climate
from xr_extremes.inference.interpolation.doubts import warn_of_odd_stations, warn_of_rounded_peaks
from xr_extremes.inference.interpolation.field import is_constant
from xr_extremes.inference.interpolation.network import distinct
from xr_extremes.inference.interpolation.places import Places, Target, require_covariates
from xr_extremes.inference.interpolation.stations import estimate_stations, has_data
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.models.table import model_of
from xr_extremes.schema import Settings
from xr_extremes.warning import SpatialWarning, warn

STATION, COVARIATE = "interpolation_station", "interpolation_covariate"
# The fewest positions from which a level and a variogram can be guessed at all.
_FEWEST = 5


def stacked(covariates: Sequence[xr.Variable], dim: str, size: int) -> xr.Variable:
    """Flat covariates as (`dim`, `COVARIATE`), after a first column of zeros.

    That column keeps the array from being empty, which dask cannot split.
    """
    return xr.Variable.concat([xr.Variable(dim, np.zeros(size)), *covariates], COVARIATE)


@dataclass(frozen=True)
class Source:
    """What the lanes share. `settings` are those by which the stations are estimated anew."""

    settings: Settings
    points: np.ndarray
    covariates: list[str]

    @property
    def fewest(self) -> int:
        """The number of positions that a lane needs."""
        return _FEWEST + len(self.covariates)

    def too_few(self, found: str) -> str:
        """The message for a network that is too small."""
        fewer = " use fewer covariates," if self.covariates else ""
        return (
            f"Interpolating {self.settings.subject} needs stations with data at {self.fewest} or "
            f"more different positions, and {found}. Add stations,{fewer} or use the fit of the "
            f"nearest one."
        )

    def lane(self, arrays: Arrays) -> Batch:
        """The stations of the one lane in `arrays`, as the cells of a batch."""
        return Batch(self.settings, {role: array[0] for role, array in arrays.items()})

    def usable(self, lane: Batch) -> np.ndarray:
        """The stations that have data, a position and all covariates."""
        wanted = has_data(lane)
        placed = np.isfinite(self.points).all(axis=1)
        described = np.isfinite(lane["covariates"]).all(axis=1)
        for known, what in ((placed, "position"), (described, f"value of {self.covariates}")):
            if lost := np.count_nonzero(wanted & ~known):
                warn(
                    SpatialWarning,
                    f"{lost} stations of {self.settings.subject} are left out, as they have no "
                    f"{what}. Fill that in, or drop them from the fit.",
                )
        return np.flatnonzero(wanted & placed & described)

    def learn(self, lane: Batch, used: np.ndarray) -> Climate | None:
        """From the `used` stations; None if these are too few."""
        if used.size < self.fewest:
            return None
        stations, basis = estimate_stations(self._on_one_scale(lane.take(used)))
        good = np.flatnonzero(np.isfinite(stations.value).all(axis=1))
        points, covariates = self.points[used[good]], lane["covariates"][used[good], 1:]
        if good.size < self.fewest or len(distinct(points)) < self.fewest:
            return None
        for name, values in zip(self.covariates, covariates.T, strict=True):
            if is_constant(values, np.abs(values).max()):
                raise ValueError(
                    f"The covariate {name!r} is the same at all stations, so they cannot show its "
                    f"effect. Leave it out of covariates=."
                )
        stations = stations.take(good)
        warn_of_odd_stations(self.settings.subject, stations, points, covariates, used[good])
        # The fit's own parameters are for its own powers.
        if not self.settings.power or is_constant(lane["power"][used], 1.0):
            warn_of_rounded_peaks(lane.take(used[good]), stations, basis)
        return Climate(model_of(self.settings), basis, stations, points, covariates)

    def _on_one_scale(self, stations: Batch) -> Batch:
        """Values at different powers cannot be compared, nor logarithms of different signs."""
        either_sign = model_of(self.settings).either_sign
        if either_sign and (stations["data_sign"] != stations["common_sign"]).any():
            raise ValueError(
                f"Some stations of {self.settings.subject} have positive values and others "
                f"negative, so their logarithms cannot be compared. Use dist='pearson3', or units "
                f"in which all values are positive."
            )
        if not self.settings.power:
            return stations
        if "value" not in stations.arrays and not is_constant(stations["power"], 1.0):
            raise ValueError(
                "The stations' parameters are for different powers, so they cannot be compared. "
                "Interpolate a fit of the records, or parameters with one power."
            )
        return stations.updated(power=stations["common_power"])


def read_source(
    fit: Fitted, covariates: list[str], target: "Target | None" = None
) -> tuple[Source, Places, dict[str, xr.Variable]]:
    """The source, its places, and its variables by role with the stations along `STATION`.

    The `target` only serves to say what it has, should the fit lack a covariate.
    """
    fit.kind.require(Use.INTERPOLATE)
    places, settings = Places.of(fit.dataset, "the fit"), fit.settings
    require_covariates(places, covariates, places, target)
    # L-moments exist where a likelihood has no maximum, and their small bias can be removed.
    if fit.has_sample and "pwm" in fit.model.estimators:
        settings = replace(settings, method="pwm")
    source = Source(replace(settings, fallback="", regional=""), places.points(), covariates)
    count = len(distinct(source.points[np.isfinite(source.points).all(axis=1)]))
    if count < source.fewest:
        raise ValueError(source.too_few(f"the fit has {count}"))

    variables = fit.inputs() if fit.has_sample else fit.parameters()
    variables.pop("time", None)
    variables["status"] = fit.variable("status")
    inputs = {role: places.flat(variable, STATION) for role, variable in variables.items()}
    if settings.power:
        power = (
            inputs["power"].chunk({STATION: -1}) if is_lazy(inputs["power"]) else inputs["power"]
        )
        inputs["common_power"] = xr.zeros_like(power).fillna(0) + power.median(STATION)
    columns = [places.flat(places.covariate(name), STATION) for name in covariates]
    if fit.model.either_sign:
        sign = inputs["data_sign"]
        inputs["common_sign"] = xr.zeros_like(sign) + np.sign(sign.sum(STATION))
    return source, places, inputs | {"covariates": stacked(columns, STATION, len(source.points))}
