"""Confidence bands on the measures by which a threshold is judged."""

from functools import partial

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from xr_extremes.cells import Arrays, Outputs
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.curve import LevelCurve
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.intervals.parameters import interval_with_errors, parameter_intervals
from xr_extremes.inference.intervals.request import Request
from xr_extremes.inference.intervals.run import TARGET, run_interval
from xr_extremes.inference.intervals.surface import Surface
from xr_extremes.inference.intervals.target import Linearised, Target
from xr_extremes.inference.working_scale import WorkingScale
from xr_extremes.kernels.fitting.newton import LOCATION, SCALE, SHAPE
from xr_extremes.schema import BOUND


class ModifiedScale(Target):
    """The scale less the shape times the threshold, which is the same above any good threshold."""

    @property
    def size(self) -> int:
        """One number."""
        return 1

    def of(self, curve: LevelCurve) -> np.ndarray:
        """Its value."""
        found = curve.parameters()
        return np.asarray(found[..., [SCALE]] - found[..., [SHAPE]] * found[..., [LOCATION]])

    def to_data(self, working: WorkingScale, sides: np.ndarray) -> np.ndarray:
        """It stays on the working scale, as the scale does."""
        return sides

    def linearised(self, surface: Surface) -> Linearised:
        """In scales it is exp(ln scale) - shape threshold. No profile kernel follows it."""
        curve = surface.curve
        gradient = np.zeros((len(curve.scale), 1, surface.size))
        gradient[:, 0, SCALE], gradient[:, 0, SHAPE] = 1, -curve.location / curve.scale
        estimate = self.of(curve) / self.unit(surface)
        return Linearised(estimate, gradient, np.zeros(1, int), np.zeros(estimate.shape), False)

    def unstandardised(self, surface: Surface, values: np.ndarray) -> np.ndarray:
        """So many scales."""
        return np.asarray(surface.curve.scale[:, None, None] * values)

    def unit(self, surface: Surface) -> np.ndarray:
        """The scale."""
        return surface.curve.scale[:, None]


def _mean_excess_sides(request: Request, batch: Batch) -> Arrays:
    """Student's interval for the logarithm of the mean, as excesses are positive and skewed."""
    excess, n = batch.fitted_values(request.kind.model), batch["n"][:, None]
    mean = np.nansum(excess, axis=1, keepdims=True) / n
    error = np.sqrt(np.nansum((excess - mean) ** 2, axis=1, keepdims=True) / (n - 1) / n)
    return {"sides": mean * np.exp(stdtrit(n - 1, request.tails) * error / mean)}


def sides_of_measures(fit: Fitted, ci: float) -> dict[str, xr.Variable]:
    """The lower and upper bounds of the mean excess, the shape and the modified scale."""
    request = Request(fit.kind, ModifiedScale(), ci)
    outputs: Outputs = {"sides": ({BOUND: 2}, float)}
    mean_excess = fit.map(partial(_mean_excess_sides, request), fit.inputs(), outputs)["sides"]
    modified = run_interval(fit, interval_with_errors(fit), request).sides.isel({TARGET: 0})
    if "xi" in fit.kind.estimated():
        shape = parameter_intervals(fit, ci, None, 0, None)["xi"].variable.isel({BOUND: [1, 2]})
    else:  # a shape that is set has no error
        shape = xr.Variable.concat([fit.variable("xi")] * 2, BOUND)
    return {"mean_excess": mean_excess, "xi": shape, "modified_scale": modified}
