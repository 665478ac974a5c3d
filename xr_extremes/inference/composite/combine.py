"""Join the fits of seasons, or of kinds of storm, into the fit of a mixed climate."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xr_extremes.inference.batch import Batch
from xr_extremes.inference.composite.assemble import assembled, whole_settings
from xr_extremes.inference.composite.many_shapes import warn_of_many_shapes
from xr_extremes.inference.composite.overlap import (
    check_seasons,
    check_short_seasons,
    watching_storms,
)
from xr_extremes.inference.composite.part import Part
from xr_extremes.inference.composite.same_cells import conversion_to, on_same_cells
from xr_extremes.inference.composite.summed_curve import ABSENT
from xr_extremes.inference.fitted import Fitted
from xr_extremes.inference.kept_warnings import keeps_warnings
from xr_extremes.inference.kinds.kind import Use
from xr_extremes.inference.kinds.mixed import IS_ABSENT, METHOD
from xr_extremes.kernels import status
from xr_extremes.record.calendar_blocks import WHOLE_YEAR
from xr_extremes.schema import BLOCK, kind_of, only
from xr_extremes.warning import one_warning

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


def _named(fits: Sequence[xr.Dataset] | Mapping[str, xr.Dataset]) -> dict[str, Fitted]:
    if isinstance(fits, list | tuple):
        fits = {f"part{i + 1}": fit for i, fit in enumerate(fits)}
    if isinstance(fits, xr.Dataset) or not isinstance(fits, Mapping) or len(fits) < 2:
        raise ValueError(
            "combine_fits takes two or more fits, as a list or as a dict by name: "
            "`xe.combine_fits({'winter': one, 'summer': other})`."
        )
    for name, fit in fits.items():
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise ValueError(
                f"{name!r} cannot name a part, as it goes into the names of variables. Use "
                f"letters, digits and underscores, and start with a letter."
            )
        if not isinstance(fit, xr.Dataset) or kind_of(fit) != "fit":
            raise ValueError(f"The part {name!r} is no fit. Give the result of `.extremes.fit`.")
    named = {name: Fitted.of(fit) for name, fit in fits.items()}
    for one in named.values():
        one.kind.require(Use.MIX)
    if any(one.kind.takes_at for one in named.values()):
        raise ValueError("A fit with a trend cannot be part of a mix. Fit it without trend=.")
    if len({one.settings.minima for one in named.values()}) > 1:
        raise ValueError(
            "Some parts are of minima and others of maxima. Give minima=True to all or to none."
        )
    return named


def _refuse_same_names(parts: list[Part]) -> None:
    owners: dict[str, str] = {}
    for part in parts:
        for one in part.renamed([*part.variables(), IS_ABSENT]):
            if (other := owners.setdefault(one.name, part.name)) != part.name:
                raise ValueError(
                    f"The parts {other!r} and {part.name!r} would both save {one.name!r}. "
                    f"Give one of them another name."
                )


def _absent(fit: Fitted) -> xr.Variable:
    """1 where a part was observed and had no extremes, as in a sector that a season never has."""
    outcome = fit.variable("status")
    if not {"rate", "n", "coverage"} <= set(fit.dataset):
        return xr.zeros_like(outcome, float)
    observed = fit.variable("coverage").sum(BLOCK) >= WHOLE_YEAR
    empty = (outcome == status.NO_DATA) | (outcome == status.TOO_FEW_VALUES)
    none = (fit.variable("rate") == 0) & (fit.variable("n") == 0)
    return (empty & none & observed).astype(float)


def _status(parts: list[Part], batch: Batch) -> np.ndarray:
    """That of the first part without a fit, or else of the first with a remark."""
    warn_of_many_shapes(parts, batch)
    outcomes = np.array([batch[part.role("status")] for part in parts])
    outcomes = np.nan_to_num(outcomes, nan=status.NO_DATA)
    absent = np.array([batch[part.role(ABSENT)] == 1 for part in parts])
    unfitted = ~np.array([part.is_fitted(batch) for part in parts]) & ~absent
    remarks = np.where(absent, status.OK, outcomes)
    first = np.argmax(2 * unfitted + (remarks != status.OK), axis=0)
    found = np.take_along_axis(remarks, first[None], axis=0)[0]
    return np.asarray(np.where(absent.all(axis=0), status.NO_DATA, found))


@one_warning
@keeps_warnings
def combine_fits(fits: Sequence[xr.Dataset] | Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Combine the fits of seasons, or of kinds of storm, into the fit of a mixed climate.

    The parts are taken to be independent sources of extremes, so their rates of exceedance add up.
    If all are fits of peaks, a return period is the mean time between exceedances. If any is of
    maxima, it is 1/(the chance per year), and the distribution is the product of the parts'.

    Parameters
    ----------
    fits : list of Dataset, or dict of Dataset by name
        Two or more fits without a trend, on the same cells and sectors. They may differ in model,
        sampling, power, season and length, and be regional or come from `from_parameters`. The
        levels get the name and the units of the first.

    Returns
    -------
    Dataset
        A fit for `return_level`, `return_period`, plots of levels and export. It holds the
        variables of each part with its name in front, ``status``, and ``rise``, the change of the
        level from 100 to 1,000 years. Its interval is built on the default interval of each part.

    Warns
    -----
    ExtremesWarning
        If the parts leave out months, seem to count the same storms, are seasons too short
        for their model, or are many with a free shape each.

    References
    ----------
    Gomes and Vickery (1978), Extreme wind speeds in mixed wind climates, J. Ind. Aerodyn. 2,
    331-344.

    Examples
    --------
    >>> import xr_extremes as xe
    >>> gales = xe.from_parameters("gumbel", mu=25, sigma=2, units="m s-1")
    >>> thunder = xe.from_parameters("gumbel", mu=20, sigma=3, units="m s-1")
    >>> mixed = xe.combine_fits({"gales": gales, "thunder": thunder})
    >>> mixed.extremes.return_level([10, 1000]).values.round(1).tolist()
    [30.2, 41.6]
    """
    named = _named(fits)
    named = dict(zip(named, on_same_cells(named), strict=True))
    # A part from parameters often states no units, names or grid mapping.
    sources = [fit.source_attrs for fit in named.values()]
    source = next((one for one in sources if "units" in one), sources[0])
    source = {k: v for one in sources[::-1] for k, v in only(one, "grid_mapping").items()} | source
    parts = [
        Part(name, fit.kind, fit.has_sample, *conversion_to(source, name, fit.source_attrs))
        for name, fit in named.items()
    ]
    _refuse_same_names(parts)
    check_seasons(named)
    check_short_seasons(named)
    absent = {part.role(ABSENT): _absent(named[part.name]) for part in parts}
    absent |= watching_storms(parts, named, absent)
    names = (fit.settings.variable for fit in named.values())
    settings = whole_settings(METHOD, next(filter(None, names), ""), parts)
    return assembled(settings, parts, [*named.values()], absent, source, partial(_status, parts))
