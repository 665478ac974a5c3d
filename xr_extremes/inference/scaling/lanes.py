"""A sample across durations, and what each cell of it says by itself."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, Outputs, map_cells
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.scaled import RANGE
from xr_extremes.inference.regional.moments import MOST_YEARS
from xr_extremes.inference.scaling.errors import deviations
from xr_extremes.inference.scaling.form import runs_the_wrong_way, warn_of_wrong_way
from xr_extremes.inference.scaling.law import LEAST_ETA, Law, Outline
from xr_extremes.inference.scaling.likelihood import ETA, SHAPE, SIZE, THETA, maximise
from xr_extremes.inference.scaling.options import FEWEST_DURATIONS
from xr_extremes.inference.stationary_fit import fit_sample
from xr_extremes.kernels import status
from xr_extremes.models.table import model_of
from xr_extremes.record.calendar_blocks import year_of_blocks
from xr_extremes.schema import BLOCK, DURATION, Settings
from xr_extremes.units.accumulation import SUM

# The dimensions of the arrays that pass from one step to the next.
PARAMETER, SECOND, YEAR = "scaling_parameter", "scaling_second", "scaling_year"
COORDINATE = "scaling_coordinate"
CORE = (DURATION, BLOCK, YEAR, COORDINATE, PARAMETER, SECOND)
# A duration that has one of these is no lack of data but a fault, which would bend all the others.
_FAULTS = (status.CONSTANT, status.TOO_FEW_DISTINCT, status.INFINITE_VALUE, status.MISSING_INPUT)
# With these statuses a cell's values are sound, and neighbours can supply what they do not show.
CAN_BORROW = (status.OK, status.TOO_FEW_VALUES, status.NO_MAXIMUM)


@dataclass(frozen=True)
class Design:
    """What all cells have in common. `year` is that of each block."""

    settings: Settings
    hours: np.ndarray
    year: np.ndarray

    @property
    def outline(self) -> Outline:
        """The coordinates in which laws are shared."""
        return Outline(self.hours, self.settings.scaling == "curved")

    @property
    def of_depths(self) -> bool:
        """Whether the values are sums."""
        return self.settings.statistic == SUM

    @property
    def free(self) -> np.ndarray:
        """Which parameters are estimated."""
        free = np.ones(SIZE, bool)
        free[SHAPE] = model_of(self.settings).has_shape and not self.settings.fixed_shape
        free[THETA] = self.outline.curved
        return free

    def intensity(self, value: np.ndarray) -> np.ndarray:
        """From values (cell, duration, block); depths become depths an hour."""
        return np.asarray(value / (self.hours[:, None] if self.of_depths else np.float64(1)), float)

    def effective_years(self, count: np.ndarray) -> np.ndarray:
        """The years at all durations that tell as much of each coordinate as `count` does."""
        powers = np.vander(np.log(self.hours), self.outline.size + 1, increasing=True)
        in_full = np.diag(np.linalg.inv(powers.T @ powers))
        own = np.einsum("cii->ci", np.linalg.inv(powers.T * count[:, None] @ powers))
        return np.asarray(in_full / own)[:, 1:]


def _status_of_input(design: Design, intensity: np.ndarray, by_lane: np.ndarray) -> np.ndarray:
    """OK for the cells that can be fitted, from the status of each duration by itself."""
    enough = (by_lane == status.OK).sum(axis=1) >= FEWEST_DURATIONS[design.settings.scaling]
    outcome = np.where(enough, status.OK, status.TOO_FEW_VALUES)
    outcome[(by_lane == status.NO_DATA).all(axis=1)] = status.NO_DATA
    outcome[~enough & (by_lane == status.TOO_SHORT).any(axis=1)] = status.TOO_SHORT
    if (wrong_way := enough & runs_the_wrong_way(intensity, design.hours)).any():
        warn_of_wrong_way(design.settings)
        outcome[wrong_way] = status.NO_SOLUTION
    for fault in _FAULTS:
        outcome[(by_lane == fault).any(axis=1)] = fault
    outcome[(intensity < 0).any(axis=(1, 2))] = status.WRONG_SIGN
    return outcome


@dataclass(frozen=True)
class _Estimator:
    """Fits a batch of cells."""

    design: Design
    outputs: Outputs

    def __call__(self, arrays: Arrays) -> Arrays:
        design, intensity = self.design, self.design.intensity(arrays["value"])
        outcome = _status_of_input(design, intensity, arrays["status"])
        found = {
            role: np.full((len(outcome), *sizes.values()), np.nan)
            for role, (sizes, _) in self.outputs.items()
        }
        if (cells := np.flatnonzero(outcome == status.OK)).size:
            point, nll = maximise(
                intensity[cells], design.hours, arrays["shape"][cells], design.free
            )
            outcome[cells[np.isnan(nll)]] = status.NO_MAXIMUM
            outcome[cells[point[:, ETA] <= LEAST_ETA]] = status.NO_SOLUTION
            good = outcome[cells] == status.OK
            if good.any():
                described = self._described(intensity[cells[good]], point[good])
                for role, array in (described | {"nll": nll[good]}).items():
                    if role in found:
                        found[role][cells[good]] = array
        return found | {"status": outcome}

    def _described(self, intensity: np.ndarray, point: np.ndarray) -> Arrays:
        design, law = self.design, Law(point[:, ETA], point[:, THETA])
        by_year = deviations(intensity, design.hours, design.year, point, design.free)
        of_law, outline = by_year[..., ETA : ETA + design.outline.size], design.outline
        count = np.count_nonzero(~np.isnan(intensity), axis=2)
        observed = np.where(count > 0, design.hours, np.nan)
        return {
            "point": point,
            "covariance": by_year.mT @ by_year,
            "outline": outline.of(law),
            "deviations": of_law @ outline.slopes(law).mT,
            "size": design.effective_years(count),
            RANGE[0].role: np.nanmin(observed, axis=1),
            RANGE[1].role: np.nanmax(observed, axis=1),
        }


@dataclass(frozen=True)
class Lanes:
    """A `sample` by duration. `given` holds the fixed shape of each cell, if there is one."""

    sample: xr.Dataset
    settings: Settings
    hours: np.ndarray
    given: dict[str, xr.Variable]
    seek_heaps: bool = False

    @property
    def design(self) -> Design:
        """What the functions over cells need to know."""
        settings = self.settings
        year = year_of_blocks(settings.freq, settings.months, self.sample.sizes[BLOCK])
        return Design(settings, self.hours, year % MOST_YEARS)

    @property
    def plain(self) -> Settings:
        """The settings of a fit of one lane, by L-moments."""
        return replace(self.settings, scaling="", regional="", method="pwm")

    @cached_property
    def separate(self) -> Fitted:
        """Each duration by itself, which counts its values and finds what is wrong with them."""
        fit = fit_sample(
            self.sample,
            self.plain,
            self.given,
            quiet=True,
            seek_heaps=self.seek_heaps,
            obstacle="scaling=",
        )
        return Fitted.of(fit)

    @property
    def value(self) -> xr.Variable:
        """The maxima."""
        return self.sample.variables["value"]

    def _estimate(self, outputs: Outputs) -> dict[str, xr.Variable]:
        inputs = {"value": self.value, "status": self.separate.variable("status")}
        inputs["shape"] = self.given.get("shape", xr.Variable((), 0.0))
        outputs = {**outputs, "status": ({}, np.int8), **{one.role: ({}, float) for one in RANGE}}
        return map_cells(_Estimator(self.design, outputs), inputs, outputs, CORE)

    def own_fits(self) -> dict[str, xr.Variable]:
        """Each cell's parameters, with their covariance; its status, and its range of durations."""
        sizes = {PARAMETER: SIZE}
        square = sizes | {SECOND: SIZE}
        return self._estimate(
            {"point": (sizes, float), "covariance": (square, float), "nll": ({}, float)}
        )

    def own_laws(self) -> dict[str, xr.Variable]:
        """Each cell's outline, with its deviations and the years behind it; status and range."""
        sizes = {COORDINATE: self.design.outline.size}
        by_year = {YEAR: int(self.design.year.max()) + 1} | sizes
        return self._estimate(
            {"outline": (sizes, float), "deviations": (by_year, float), "size": (sizes, float)}
        )
