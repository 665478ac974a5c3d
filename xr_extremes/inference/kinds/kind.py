"""What the rest of the package asks of a kind of fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from xr_extremes.declared import Declared
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve, LevelCurve
from xr_extremes.inference.estimation import Estimates
from xr_extremes.inference.intervals.bootstrap import BOOTSTRAP
from xr_extremes.inference.refit import Draws, Unit, refit
from xr_extremes.inference.samples import SAMPLE_TYPES
from xr_extremes.inference.trends.requests import Conditions
from xr_extremes.inference.variables import OUTCOME, parameters_of
from xr_extremes.models.model import Model
from xr_extremes.models.table import model_of
from xr_extremes.schema import NODE, SAMPLE_DIMS, Settings

if TYPE_CHECKING:
    from xr_extremes.inference.climates import ClimateLikelihood
    from xr_extremes.inference.fitted import Fitted
    from xr_extremes.inference.intervals.request import Interval
    from xr_extremes.inference.intervals.surface import Points
    from xr_extremes.inference.intervals.target import Target


class Use(Enum):
    """The things done with a fit that not every kind allows."""

    # Taking its parameters for those that its own sample gives.
    REFIT = auto()
    # Setting each lane's curve beside its own sample.
    COMPARE = auto()
    LIKELIHOOD = auto()
    # Testing the excesses of each lane.
    EXCESSES = auto()
    ANNUAL = auto()
    SMOOTH = auto()
    COMBINE = auto()
    INTERPOLATE = auto()
    # Being a part of a mixed climate.
    MIX = auto()


NOT_PLAIN = "{what} needs a fit without a trend, whose sectors are not smoothed or combined."
NO_LIKELIHOOD = "This needs a fit by method='mle', with sectors not smoothed or combined."
NO_ANNUAL = (
    "Only a fit to peaks, without a trend and with its sectors uncombined, has an annual GEV."
)


@dataclass(frozen=True)
class Kind(ABC):
    """A kind of fit. The defaults are those of a model that is fitted to each lane by itself."""

    settings: Settings

    # The reason why not, for each use that this kind refuses.
    refusals: ClassVar[Mapping[Use, str]] = {}
    # Whether results depend on `at=`.
    takes_at: ClassVar[bool] = False
    # Whether its curve can be drawn through the sample's own values.
    shows_sample: ClassVar[bool] = True
    # Whether the errors of its cells may have more in common than their samples have.
    shares_errors: ClassVar[bool] = False

    @staticmethod
    @abstractmethod
    def describes(settings: Settings) -> bool:
        """Whether a fit with these settings is of this kind."""

    @classmethod
    def read(cls, settings: Settings, kind_for: Callable[[Settings], Kind]) -> Kind:
        """The kind of such a fit. One that is built on another gets that from `kind_for`."""
        return cls(settings)

    def require(self, use: Use, what: str = "This") -> None:
        """Raise an error if this kind does not allow `use`, which `what` needs."""
        if use in self.refusals:
            raise ValueError(self.refusals[use].format(what=what, subject=self.settings.subject))

    def label(self, at: float | None) -> str:
        """What a legend or a message adds to the name of the model."""
        return ""

    # Its variables and dimensions

    @property
    def model(self) -> Model:
        """The model of its curve."""
        return model_of(self.settings)

    @property
    def core(self) -> list[str]:
        """The dimensions that belong to one answer."""
        return [*SAMPLE_DIMS, NODE]

    @property
    def linked(self) -> list[str]:
        """The dimensions that keep their answers, but whose intervals depend on each other."""
        return []

    def check_dims(self, sizes: Mapping[Hashable, int]) -> None:  # noqa: B027
        """Refuse a selection from the fit that leaves its parameters wrong."""

    def parameters(self) -> list[Declared]:
        """The variables that `curve` needs."""
        return parameters_of(self.model, self.settings)

    def details(self) -> list[Declared]:
        """The variables that intervals and checks use, where the fit has them."""
        return list(OUTCOME)

    def summary(self) -> list[Declared]:
        """The variables that are there for the user alone."""
        return []

    def variables(self) -> list[Declared]:
        """All its variables, but for those of the sample."""
        return [*self.parameters(), *self.details(), *self.summary()]

    # Its curve

    def conditions(self, at: Conditions | None) -> Conditions:
        """The coordinates that `at` stands for, which `curve` finds in its batch."""
        if at is not None:
            raise ValueError(
                "at= applies to a fit with trend= only, and this fit has no trend: its levels are "
                "the same at all times. Leave at= out, or fit with trend='linear'."
            )
        return {}

    def lane_curve(self, batch: Batch) -> Curve:
        """The curve of each lane, on the working scale."""
        return batch.curve(self.model)

    def curve(self, batch: Batch) -> LevelCurve:
        """The curve that gives the fit's levels, on the working scale."""
        return self.lane_curve(batch)

    def exceedance_rate(self, batch: Batch, level: np.ndarray) -> np.ndarray:
        """How often a year one level for each cell, in the units of the data, is passed."""
        return self.curve(batch).exceedance_rate(batch.working.from_data(level)[:, None])[:, 0]

    # What it estimates

    def beside_estimates(self, batch: Batch, found: Estimates) -> dict[str, np.ndarray]:
        """What it adds, by role, to the estimates of each lane. It may change their status."""
        return {}

    @property
    def terms(self) -> list[str]:
        """The names of the estimated terms of a trend."""
        return []

    def parameter_names(self) -> list[str]:
        """Its parameters, in the order of the kernels: location, scale, shape, and any more."""
        return [self.model.location, self.model.scale, self.model.shape]

    def estimated(self) -> list[str]:
        """Those of `parameter_names` that came from the sample."""
        model = self.model
        location = [] if model.over_threshold else [model.location]
        shape = [model.shape] if model.has_shape and not self.settings.fixed_shape else []
        return [*location, model.scale, *shape, *self.terms]

    def location_terms(self) -> list[str]:
        """Those of `parameter_names` whose sign is turned for minima."""
        return self.parameter_names()[:1]

    def degrees_of_freedom(self) -> int:
        """The number of parameters behind `nll_of_values`."""
        return len(self.estimated())

    def nll_of_values(self, batch: Batch) -> np.ndarray:
        """The negative log-likelihood of the working values, given their number."""
        return batch["nll"]

    # Its intervals

    @property
    def intervals_need_sample(self) -> bool:
        """Whether a fit without a sample has no intervals."""
        return True

    @abstractmethod
    def intervals(self, target: Target) -> list[Interval]:
        """The intervals that it has for `target`, the default first."""

    def adapted(self, interval: Interval, target: Target) -> Interval:
        """`interval`, with any error added that this kind has beside that of the model."""
        return interval

    def across_sectors(self) -> list[Interval]:
        """The intervals that are left once its sectors are smoothed or combined."""
        return [BOOTSTRAP]

    def interval_inputs(self, fit: Fitted) -> dict[str, xr.Variable]:
        """The variables that its intervals need, by role."""
        return fit.inputs()

    @property
    def unit(self) -> Unit:
        """The unit of resampling."""
        return Unit.VALUE if SAMPLE_TYPES[self.settings.sampling].independent else Unit.YEAR

    def refit_lanes(self, batch: Batch, draws: Draws) -> tuple[Curve, Estimates]:
        """`lane_curve` (cell, draw, ...) of resamples, and the estimates behind it."""
        return refit(self.settings, batch, draws)

    def refit(self, batch: Batch, draws: Draws) -> LevelCurve:
        """`curve` (cell, draw, ...) of resamples."""
        return self.refit_lanes(batch, draws)[0]

    def likelihood_points(self, batch: Batch, curve: Curve) -> Points:
        """The sample as the kernels of the likelihood take it, if any interval uses these."""
        raise NotImplementedError

    def climate_likelihood(self, batch: Batch) -> ClimateLikelihood:
        """The likelihood of a batch of `interval_inputs`, if the kind `takes_at`."""
        raise NotImplementedError

    def given_shape_error(self, batch: Batch) -> np.ndarray | None:
        """The standard error that came with a fixed shape, if any did."""
        return None

    def outside_variance(self, batch: Batch, target: Target) -> np.ndarray | float:
        """What input from outside the sample adds to the variance of the standardised target."""
        return 0.0
