"""The ordinary fit: one distribution for each lane, from its own sample alone."""

import numpy as np

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import Curve
from xr_extremes.inference.intervals.bootstrap import BOOTSTRAP
from xr_extremes.inference.intervals.closed import EXACT, KITE
from xr_extremes.inference.intervals.l_moments import L_MOMENTS, takes_l_moments
from xr_extremes.inference.intervals.likelihood import CALIBRATED, DELTA, LOG_DELTA, PROFILE
from xr_extremes.inference.intervals.request import Interval
from xr_extremes.inference.intervals.surface import Points
from xr_extremes.inference.intervals.target import Target
from xr_extremes.inference.kinds.kind import Kind
from xr_extremes.inference.samples import SAMPLE_TYPES
from xr_extremes.kernels.fitting.profile import CONSTRAINT
from xr_extremes.schema import Settings


class Stationary(Kind):
    """Its intervals are those for which the model has the pieces."""

    @staticmethod
    def describes(settings: Settings) -> bool:
        """Any fit that is of no other kind."""
        return True

    @property
    def by_likelihood(self) -> bool:
        """Whether the parameters are at the maximum of a likelihood."""
        return self.settings.method == "mle" and self.model.likelihood is not None

    @property
    def has_covariance(self) -> bool:
        """Whether the covariance of the parameters is known without resampling."""
        return self.by_likelihood or self.settings.method in self.model.covariances

    def intervals(self, target: Target) -> list[Interval]:
        """In order of how well they cover in small samples."""
        model, clustered = self.model, not SAMPLE_TYPES[self.settings.sampling].independent
        # Resampled years hold the shape of a clustered tail less well than its covariance does.
        resampled = target.is_level or not (clustered and self.has_covariance)
        offered = {
            EXACT: model.standard_sample is not None,
            LOG_DELTA: self.has_covariance and clustered,
            CALIBRATED: self.by_likelihood and not clustered,
            PROFILE: self.by_likelihood,
            L_MOMENTS: takes_l_moments(self.settings, target),
            BOOTSTRAP: resampled,
            DELTA: self.has_covariance,
            KITE: model.kite_variance is not None,
        }
        return [one for one, possible in offered.items() if possible and one.suits(target)]

    def likelihood_points(self, batch: Batch, curve: Curve) -> Points:
        """The ascending sample, standardised by the fit."""
        assert self.model.likelihood is not None
        x = batch.fitted_values(self.model)
        if not self.model.over_threshold:
            x -= curve.location[:, None]
        x /= curve.scale[:, None]
        x.sort()
        extra = np.zeros((len(x), CONSTRAINT + 1))
        extra[:, CONSTRAINT] = 0.0 if curve.depth is None else curve.depth
        return Points.at_fit(curve, self.model.likelihood, x, extra)
