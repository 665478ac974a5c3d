"""What an interval is of. A new quantity is one more class here."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve, LevelCurve
from xr_extremes.inference.intervals.surface import Surface
from xr_extremes.inference.working_scale import WorkingScale
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE
from xr_extremes.kernels.fitting.profile import LEVEL

# Half the step of the central differences of a growth curve.
_STEP = 1e-5


class Linearised(NamedTuple):
    """Each (cell, target) near the maximum of a `Surface`, in its standardised units."""

    estimate: np.ndarray
    # To the parameters, along a last axis.
    gradient: np.ndarray
    # For the profile kernel: the code of each target, its reduced variate, and whether it exists.
    codes: np.ndarray
    reduced: np.ndarray
    exists: np.ndarray | bool


class Target(ABC):
    """Some quantities that follow from a curve. They run along the last axis."""

    is_level: ClassVar[bool] = False

    @property
    @abstractmethod
    def size(self) -> int:
        """How many there are."""

    @abstractmethod
    def of(self, curve: LevelCurve) -> np.ndarray:
        """Their values, on the working scale."""

    @abstractmethod
    def to_data(self, working: WorkingScale, sides: np.ndarray) -> np.ndarray:
        """Lower and upper bounds (..., target, side) as the user gets them."""

    @abstractmethod
    def linearised(self, surface: Surface) -> Linearised:
        """Their standardised values and slopes."""

    @abstractmethod
    def unstandardised(self, surface: Surface, values: np.ndarray) -> np.ndarray:
        """Standardised values (cell, target, any) on the working scale."""

    @abstractmethod
    def unit(self, surface: Surface) -> np.ndarray:
        """The slope (cell, target) of `unstandardised` at the estimate."""

    def take(self, cells: np.ndarray) -> "Target":
        """The target for some of the cells of a batch."""
        return self

    def for_draws(self) -> "Target":
        """The target for curves (cell, draw, ...) of resamples."""
        return self

    def count_variance(self, curve: Curve, batch: Batch) -> np.ndarray | float:
        """What the chance in the number of peaks adds to their standardised variance."""
        return 0.0


@dataclass(frozen=True)
class Levels(Target):
    """The levels that are exceeded `rates` times a year.

    The rates are (target), or (cell, [sector], target) if each cell has its own. Those may be NaN.
    """

    rates: np.ndarray

    is_level = True

    @property
    def size(self) -> int:
        """One for each rate."""
        return int(self.rates.shape[-1])

    def take(self, cells: np.ndarray) -> "Levels":
        """Own rates go with their cells."""
        return self if self.rates.ndim == 1 else Levels(self.rates[cells])

    def for_draws(self) -> "Levels":
        """Own rates hold for all draws of their cell."""
        return self if self.rates.ndim == 1 else Levels(self.rates[:, None])

    def of(self, curve: LevelCurve) -> np.ndarray:
        """The levels."""
        return curve.level(self.rates)

    def to_data(self, working: WorkingScale, sides: np.ndarray) -> np.ndarray:
        """For minima the two sides change places."""
        return working.to_data(sides)[..., :: int(working.sign)]

    def linearised(self, surface: Surface) -> Linearised:
        """A standardised level is location + exp(ln scale) growth(shape), with the first two 0."""
        curve = surface.curve
        w = curve.reduced(self.rates)
        level = curve.growth(w)
        gradient = np.zeros((*w.shape, surface.size))
        gradient[..., LOCATION], gradient[..., SCALE] = 1, level
        gradient[..., SHAPE] = (curve.growth(w, _STEP) - curve.growth(w, -_STEP)) / (2 * _STEP)
        exists = (w > 0) | (not curve.model.over_threshold)
        return Linearised(level, gradient, np.full(self.size, LEVEL), curve.stretched(w), exists)

    def unstandardised(self, surface: Surface, values: np.ndarray) -> np.ndarray:
        """Scales above the location."""
        curve = surface.curve
        return np.asarray(curve.location[:, None, None] + curve.scale[:, None, None] * values)

    def unit(self, surface: Surface) -> np.ndarray:
        """The scale."""
        return surface.curve.scale[:, None]

    def count_variance(self, curve: Curve, batch: Batch) -> np.ndarray | float:
        """(The slope to ln rate)^2 / count, as ln rate has the variance 1/count."""
        if not curve.model.over_threshold:
            return 0.0
        w = curve.reduced(self.rates)
        # A Generalized Weibull tail's term is the error of its threshold.
        w = w if curve.depth is None else 0 * w
        slope = (curve.growth(w + _STEP) - curve.growth(w - _STEP)) / (2 * _STEP)
        sample = batch.sample
        return np.asarray(
            slope**2 / sample.events(batch["n"])[:, None] * sample.inflation()[:, None]
        )


@dataclass(frozen=True)
class Parameters(Target):
    """The parameters of these `names`, which are in the order of the kernels."""

    names: list[str]
    # Those whose sign is turned for minima.
    location_terms: list[str]

    @property
    def size(self) -> int:
        """One for each name."""
        return len(self.names)

    def of(self, curve: LevelCurve) -> np.ndarray:
        """Location, scale and shape."""
        return curve.parameters()

    def to_data(self, working: WorkingScale, sides: np.ndarray) -> np.ndarray:
        """Parameters stay on the working scale, but for the sign of a location."""
        turned = np.isin(self.names, self.location_terms) & (working.sign < 0)
        return np.where(turned[:, None], -sides[..., ::-1], sides)

    def linearised(self, surface: Surface) -> Linearised:
        """Each is a coordinate of the surface."""
        theta = surface.points.theta
        gradient = np.tile(np.eye(self.size), (len(theta), 1, 1))
        return Linearised(theta, gradient, np.arange(self.size), np.zeros(theta.shape), True)

    def unstandardised(self, surface: Surface, values: np.ndarray) -> np.ndarray:
        """The location is counted from the fit's, and the scale by the log of its ratio."""
        values = values * surface.points.units[..., None]
        values[:, LOCATION] += surface.curve.location[:, None]
        values[:, SCALE] = surface.curve.scale[:, None] * np.exp(values[:, SCALE])
        return values

    def unit(self, surface: Surface) -> np.ndarray:
        """That of the surface; for the scale, the scale itself."""
        units = surface.points.units.copy()
        units[:, SCALE] = surface.curve.scale
        return units
