"""Turn the fits of single lanes into a regional fit, one whole map at a time."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.cells import Arrays, is_lazy
from xr_extremes.declared import Declared
from xr_extremes.inference.batch import Batch
from xr_extremes.inference.clusters import warn_of_clusters
from xr_extremes.inference.estimation import estimate
from xr_extremes.inference.fit_options import Shape
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kinds.regional import Regional
from xr_extremes.inference.kinds.table import kind_for
from xr_extremes.inference.regional.by_moments import fit_by_moments
from xr_extremes.inference.regional.layout import Layout, RegionalOption, read_layout
from xr_extremes.inference.regional.sharing import Alone, Sharing
from xr_extremes.inference.regional.tails import fit_tails
from xr_extremes.inference.rounding import is_rounded, warn_if_moved
from xr_extremes.inference.samples import TopValues
from xr_extremes.inference.statuses import STATUS, report
from xr_extremes.inference.variables import described, outputs_for
from xr_extremes.kernels import status
from xr_extremes.models.model import Model
from xr_extremes.models.table import model_of
from xr_extremes.schema import BLOCK, SAMPLE_DIMS, Settings, cell_coords, labelled, result_order
from xr_extremes.warning import SpatialWarning, warn

# With these statuses a lane's values cannot be used at all; with the others they give a level.
_UNUSABLE = (
    status.NO_DATA,
    status.MISSING_INPUT,
    status.WRONG_SIGN,
    status.TOO_SHORT,
    status.NO_TRUE_ZERO,
    status.FLAT_COVARIATE,
)
# What became of each lane, for the warnings.
_SHARED, _FREAK, _ALONE = range(3)


def regional_method(
    model: Model, method: str | None, shape: Shape | None, fallback: str | None
) -> str:
    """The estimator behind a regional fit of `model`, once the other options are found to suit."""
    conflicts = {
        "fallback=, as it gives every cell an answer itself": fallback is not None,
        "a borrowed shape=": isinstance(shape, xr.Dataset),
        "shape= for a tail, whose shape is all that it shares": model.depth and shape is not None,
        f"method={method!r}, as it shares L-moments": not (model.depth or method in (None, "pwm")),
    }
    if option := next((text for text, given in conflicts.items() if given), None):
        raise ValueError(f"regional= does not go with {option}. Leave one of the two out.")
    return (method or next(iter(model.estimators))) if model.depth else "pwm"


def layout_for(regional: RegionalOption, sample: xr.Dataset, settings: Settings) -> Layout:
    """Read `regional` against the cells of a sample."""
    coverage = sample["coverage"].isel({BLOCK: 0})
    # Only its labels are read, so dask data stay lazy.
    cells = xr.DataArray(
        np.broadcast_to(0.0, coverage.shape),
        cell_coords(coverage.drop_vars(BLOCK, errors="ignore"), *SAMPLE_DIMS),
        coverage.dims,
        settings.variable or None,
        sample["value"].attrs,
    )
    cells.encoding = sample["value"].encoding
    layout = read_layout(regional, cells, settings)
    sites = math.prod(coverage.sizes[dim] for dim in layout.dims)
    layout.require_enough(np.ones(sites, bool), settings.subject)
    return layout


@dataclass(frozen=True)
class Method:
    """How the sites of one map get a fit of this `kind`: here, a steady one."""

    kind: Regional

    @property
    def model(self) -> Model:
        """The model of the sample."""
        return model_of(self.kind.settings)

    def variables(self) -> list[Declared]:
        """Those that sharing replaces or adds."""
        kind = self.kind
        roles = ["scale", "shape"] + ([] if kind.model.over_threshold else ["location"])
        shared = [one for one in kind.parameters() if one.role in roles]
        return [*shared, STATUS, *kind.covariance(), *kind.sharing()]

    def checked(self, batch: Batch) -> Batch:
        """The sites' own fits, with a status for any whose input does not suit."""
        return batch

    def fit(self, batch: Batch, sharing: Sharing, parallel: bool) -> Arrays:
        """`variables` by role, for sites that all have values."""
        route = fit_tails if self.model.depth else fit_by_moments
        return route(self.model, batch, sharing, parallel)


def _has_usable_values(batch: Batch) -> np.ndarray:
    """The sites that have something to go by, even if it is not enough for a fit."""
    value, outcome = batch.sample.value, batch["status"]
    # A long run of zeros is no lack of data: the place is dry, whatever falls on its neighbours.
    dry = np.isin(outcome, (status.CONSTANT, status.TOO_FEW_DISTINCT))
    dry &= 2 * np.count_nonzero(value == 0, axis=1) > batch["n"]
    return np.asarray(np.isfinite(value).any(axis=1) & ~np.isin(outcome, _UNUSABLE) & ~dry)


def _warn_of_bias(kind: Regional, batch: Batch) -> None:
    """Sharing removes noise, and these faults of the sites' own fits are no noise."""
    model, sample = model_of(kind.settings), batch.sample
    if isinstance(sample, TopValues):
        n = np.where(batch["status"] == status.OK, batch["n"], np.nan)
        warn_of_clusters(sample, n, free_shape=model.shape in kind.estimated())
    elif model.over_threshold and is_rounded(sample):
        shape = batch["shape"] if kind.settings.fixed_shape else np.nan
        ordered, by_moments = np.sort(batch.fitted_values(model)), batch.curve(model)
        found = estimate(replace(kind.settings, method="mle"), ordered, shape)
        by_likelihood = replace(by_moments, scale=found.scale, shape=found.shape)
        warn_if_moved(sample, by_likelihood, by_moments)


def _report(settings: Settings, outcome: np.ndarray, part: np.ndarray, *, counted: bool) -> None:
    report(outcome, settings, counted=counted)
    freaks, alone = (int((part == code).sum()) for code in (_FREAK, _ALONE))
    if freaks:
        warn(
            SpatialWarning,
            f"{freaks if counted else 'Some'} cells of {settings.subject} are wildly unlike their "
            f"neighbours or hold a wild value, and were fitted alone: `lends` in the result of "
            f"`.extremes.fit` is 0 there. Check their values for faults before using them.",
        )
    if alone:
        warn(
            SpatialWarning,
            f"{alone if counted else 'Some'} cells of {settings.subject} have no position, no "
            f"region or too few other sites to borrow from, and were fitted alone: `lends` in the "
            f"result of `.extremes.fit` is 0 there. Give them one, or mask them.",
        )


def _fit_map(method: Method, layout: Layout, lazy: bool, parallel: bool, whole: Batch) -> Arrays:
    """One map, whose arrays are (1, *sites, ...)."""
    shape, rank = whole["status"].shape, 1 + len(layout.dims)
    flat = {role: array.reshape(-1, *array.shape[rank:]) for role, array in whole.arrays.items()}
    kind, batch = method.kind, method.checked(Batch(whole.settings, flat))
    outcome, has_values = batch["status"], _has_usable_values(batch)
    able = has_values & (outcome == status.OK)
    layout.check_values(method.model, batch)
    _warn_of_bias(kind, batch)

    found = {one.role: np.full(outcome.shape, np.nan) for one in method.variables()}
    found |= {"status": outcome.copy(), "part": np.full(outcome.shape, _SHARED)}
    for sites, sharing in layout.groups(has_values, able, parallel):
        own = method.fit(batch if sites.all() else batch.take(sites), sharing, parallel)
        if isinstance(sharing, Alone):
            own["part"] = np.asarray(_ALONE)
        else:
            own["part"] = np.where(~own["lends"] & able[sites], _FREAK, _SHARED)
        for role in found.keys() & own.keys():
            found[role][sites] = own[role]
    if lazy:
        _report(kind.settings, found["status"], found["part"], counted=False)
    return {role: array.reshape(shape) for role, array in found.items()}


def _spanning(variable: xr.Variable, sizes: dict[str, int]) -> xr.Variable:
    """`variable` along all dimensions of a map, as a given shape or power may not be."""
    return variable.set_dims(sizes | dict(variable.sizes))


def share_maps(
    method: Method, own: Fitted, layout: Layout, given: dict[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """The variables of `method` by role. `own` was fitted lane by lane with `given`."""
    kind = method.kind
    sizes = {str(dim): own.dataset.sizes[dim] for dim in layout.dims}
    inputs = own.carried() | own.details() | own.parameters() | given
    inputs = {
        role: _spanning(v, sizes) for role, v in inputs.items() if role not in ("time", "nll")
    }
    lazy, outcome = any(map(is_lazy, inputs.values())), own.variable("status")
    if not lazy:
        able = (outcome == status.OK) & (own.variable("n") > 0)
        able = able.any([dim for dim in outcome.dims if dim not in sizes])
        layout.require_enough(able.transpose(*sizes).values.ravel(), kind.settings.subject)

    # Several maps get a thread each; a single one spreads its own work.
    parallel = not lazy and outcome.size == math.prod(sizes.values())
    roles = [one.role for one in method.variables()]
    outputs = {**outputs_for(kind.variables(), roles, sizes), "part": (sizes, np.int8)}
    fit_map = partial(_fit_map, method, layout, lazy, parallel)
    found = own.map(fit_map, inputs, outputs, core=[*sizes, *own.core], batch=1)
    if not lazy:
        _report(kind.settings, found["status"].values, found["part"].values, counted=True)
    return {role: found[role].transpose(*outcome.dims) for role in roles}


def fit_regional(own: Fitted, layout: Layout, given: dict[str, xr.Variable]) -> xr.Dataset:
    """The regional fit of the sample in `own`, which was fitted lane by lane with `given`."""
    kind = kind_for(replace(own.settings, regional=layout.setting))
    assert isinstance(kind, Regional)
    found = share_maps(Method(kind), own, layout, given)
    kept = own.parameters() | {"n": own.variable("n")}
    variables = described(kind.variables(), kept | found, own.source_attrs)
    variables |= {name: result_order(variable) for name, variable in own.carried().items()}
    return labelled("fit", kind.settings, variables, own.dataset.coords)
