"""The five parameters of a fit across durations, and the ordinary three at any one duration."""

from dataclasses import dataclass

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.inference.intervals.covariance import CORRELATIONS, ERRORS, as_saved
from xr_extremes.inference.kinds.scaled import JOINT_CORRELATIONS, JOINT_ERRORS
from xr_extremes.inference.scaling.law import Law
from xr_extremes.inference.scaling.likelihood import ETA, LOG_SCALE, MUT, SHAPE, SIZE, THETA

# The roles of what `Joint.at` gives.
BY_DURATION = ["location", "scale", "shape", *ERRORS, *CORRELATIONS.values()]


def _saved_covariance(
    saved: Arrays, errors: list[str], correlations: dict[tuple[int, int], str]
) -> np.ndarray:
    """The inverse of saving it. A parameter that has no saved error has none."""
    none = np.zeros(saved[errors[0]].shape)
    error = np.column_stack([saved.get(role, none) for role in errors])
    correlation = np.tile(np.eye(len(errors)), (len(error), 1, 1))
    for (i, j), role in correlations.items():
        correlation[:, i, j] = correlation[:, j, i] = saved.get(role, none)
    return np.asarray(correlation * error[:, :, None] * error[:, None])


@dataclass(frozen=True)
class Joint:
    """For each cell: mut, ln sigma0, xi, eta and theta, and their covariance."""

    value: np.ndarray
    covariance: np.ndarray

    @classmethod
    def from_middle(
        cls, point: np.ndarray, covariance: np.ndarray, hours: np.ndarray, weight: np.ndarray
    ) -> "Joint":
        """From parameters whose scale is the geometric mean over `hours`.

        Its error is that of a mean with this `weight` (cell, duration).
        """
        law, value = Law(point[:, ETA], point[:, THETA]), point.copy()
        value[:, LOG_SCALE] -= law.log_factor(hours).mean(axis=1)
        slopes = np.tile(np.eye(SIZE), (len(point), 1, 1))
        share = weight / weight.sum(axis=1, keepdims=True)
        slopes[:, LOG_SCALE, ETA:] = -(share[..., None] * law.slopes(hours)).sum(axis=1)
        return cls(value, slopes @ covariance @ slopes.mT)

    @classmethod
    def from_index(
        cls, index: Arrays, law: Law, of_law: np.ndarray, hours: np.ndarray, weight: np.ndarray
    ) -> "Joint":
        """From the saved fit of an index sample, and a `law` with the covariance `of_law`."""
        mut = index["location"] / index["scale"]
        point = np.column_stack([mut, np.log(index["scale"]), index["shape"], law.eta, law.theta])
        slopes = np.tile(np.eye(3), (len(mut), 1, 1))
        slopes[:, MUT, MUT], slopes[:, MUT, LOG_SCALE] = 1 / index["scale"], -mut
        covariance = np.zeros((len(mut), SIZE, SIZE))
        of_index = _saved_covariance(index, ERRORS, CORRELATIONS)
        covariance[:, :ETA, :ETA], covariance[:, ETA:, ETA:] = slopes @ of_index @ slopes.mT, of_law
        point[np.isnan(point).any(axis=1)] = np.nan
        return cls.from_middle(point, covariance, hours, weight)

    @classmethod
    def read(cls, saved: Arrays) -> "Joint":
        """From the saved variables, by role."""
        columns = saved["mut"], np.log(saved["sigma0"]), saved["shape"], saved["eta"]
        value = np.column_stack([*columns, saved["theta"]])
        return cls(value, _saved_covariance(saved, JOINT_ERRORS, JOINT_CORRELATIONS))

    def saved(self) -> Arrays:
        """The variables that hold for all durations, by role."""
        mut, log_scale, _, eta, theta = self.value.T
        error = np.sqrt(np.maximum(np.einsum("cii->ci", self.covariance), 0))
        error[np.isnan(mut)] = np.nan
        found = {"mut": mut, "sigma0": np.exp(log_scale), "eta": eta, "theta": theta}
        found |= dict(zip(JOINT_ERRORS, error.T, strict=True))
        for (i, j), role in JOINT_CORRELATIONS.items():
            both = error[:, i] * error[:, j]
            found[role] = self.covariance[:, i, j] / np.where(both == 0, 1.0, both)
        return found

    def at(self, hours: np.ndarray, *, depths: bool) -> Arrays:
        """`BY_DURATION` (cell, duration), for depths or for intensities."""
        law, mut = Law(self.value[:, ETA], self.value[:, THETA]), self.value[:, MUT, None]
        scale = np.exp(self.value[:, LOG_SCALE, None] + law.log_factor(hours))
        scale = scale * hours if depths else scale
        slopes = np.zeros((*scale.shape, 3, SIZE))
        slopes[..., LOG_SCALE, LOG_SCALE] = slopes[..., SHAPE, SHAPE] = 1
        slopes[..., LOG_SCALE, ETA:] = law.slopes(hours)
        slopes[..., MUT, :] = (mut * scale)[..., None] * slopes[..., LOG_SCALE, :]
        slopes[..., MUT, MUT] = scale
        covariance = slopes @ self.covariance[:, None] @ slopes.mT
        errors = as_saved(covariance.reshape(-1, 3, 3))
        shape = self.value[:, SHAPE, None] + 0 * scale
        found = {"location": mut * scale, "scale": scale, "shape": shape}
        return found | {role: array.reshape(scale.shape) for role, array in errors.items()}
