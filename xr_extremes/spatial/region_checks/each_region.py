"""The ratios and tests of each region of a network, as plain arrays, and why any are missing."""

import numpy as np

from xr_extremes.cells import Arrays
from xr_extremes.record.calendar_blocks import blocks_per_year
from xr_extremes.schema import Settings
from xr_extremes.spatial.region_checks.l_ratios import (
    FAMILIES,
    FEWEST_VALUES,
    SiteMoments,
    site_moments,
)
from xr_extremes.spatial.region_checks.region_measures import (
    FEWEST_FOR_DISCORDANCY,
    Simulation,
    critical_discordancy,
    discordancy,
    measures,
)
from xr_extremes.spatial.region_checks.shared_storms import (
    FEWEST_YEARS,
    dependent_fit,
    dependent_heterogeneity,
)
from xr_extremes.warning import SpatialWarning, warn

# The long name and units of each variable; None stands for the units of the data.
Described = dict[str, tuple[str, str | None]]

_RATIOS = {"l_cv": "L-CV", "l_skewness": "L-skewness", "l_kurtosis": "L-kurtosis"}
OF_SITES: Described = {
    "n": ("number of sample values", "1"),
    "l_mean": ("mean of the sample values", None),
    **{name: (text, "1") for name, text in _RATIOS.items()},
}
OF_REGIONS: Described = {
    "sites": ("number of sites used", "1"),
    **{f"regional_{name}": (f"regional {text}", "1") for name, text in _RATIOS.items()},
}
TESTS: Described = {
    "discordancy": ("discordancy", "1"),
    "discordancy_critical": ("critical value of the discordancy", "1"),
    "H": ("heterogeneity H1 of the L-CV, for independent sites", "1"),
    "H2": ("heterogeneity H2 of L-CV and L-skewness, for independent sites", "1"),
    "H3": ("heterogeneity H3 of L-skewness and L-kurtosis, for independent sites", "1"),
    "H_dependent": ("heterogeneity of the L-CV, allowing for shared storms", "1"),
    "pvalue_dependent": ("p-value of homogeneity, allowing for shared storms", "1"),
    "Z": ("goodness of fit Z, for independent sites", "1"),
    "Z_dependent": ("goodness of fit Z, allowing for shared storms", "1"),
}
BY_SITE = (*OF_SITES, "discordancy", "discordancy_critical")
BY_FAMILY = ("Z", "Z_dependent")
_HETEROGENEITY = ("H", "H2", "H3", "H_dependent", "pvalue_dependent")


def _warn(settings: Settings, text: str) -> None:
    warn(SpatialWarning, text.replace("{subject}", settings.subject))


def _test_region(
    values: np.ndarray, sites: SiteMoments, settings: Settings, simulation: Simulation
) -> Arrays:
    """`TESTS` of one region whose means have one sign, which are those of its magnitudes."""
    side = float(np.sign(sites.mean[0]))
    if side < 0:
        values, sites = -values, SiteMoments(sites.n, -sites.mean, sites.ratios * [1, -1, 1])
    if (values < 0).any():
        _warn(
            settings,
            "Some sites of {subject} have values of both signs. The L-CV, and so the discordancy, "
            "H and H2, depend on where zero lies: for data without a true zero, go by H3.",
        )
    published = measures(sites, simulation, side * settings.sign)
    per_year = int(np.ceil(blocks_per_year(settings.freq, settings.months)))
    dependent = dependent_heterogeneity(values, sites, per_year, simulation)
    found = dict(zip(_HETEROGENEITY, np.append(published.H, dependent), strict=True))
    return found | {
        "Z": published.Z,
        "Z_dependent": dependent_fit(values, sites, per_year, side * settings.sign),
        "discordancy": discordancy(sites.ratios),
        "discordancy_critical": np.asarray(critical_discordancy(sites.n.size)),
    }


def _explain_gaps(found: Arrays, settings: Settings) -> None:
    if np.isnan(found["discordancy"]).any():
        _warn(
            settings,
            f"A region of {{subject}} has no discordancy, which needs {FEWEST_FOR_DISCORDANCY} "
            f"sites that are not copies of each other; H needs two. Use larger regions.",
        )
    if np.isnan(found["Z"]).all():
        _warn(
            settings,
            "A region of {subject} has no H and Z: no kappa distribution has its L-moment ratios. "
            "Look for tied values, or for two kinds of year.",
        )
    if found["discordancy"].size > 1 and np.isnan(found["H_dependent"]):
        _warn(
            settings,
            f"A region of {{subject}} has no H_dependent, which needs {FEWEST_YEARS} years, and "
            f"sites that are not copies of each other. Z_dependent needs as many years.",
        )


def _members(index: np.ndarray, usable: np.ndarray, count: int) -> list[np.ndarray]:
    """The usable sites of each region."""
    sites = np.flatnonzero(usable)
    sites = sites[np.argsort(index[sites], kind="stable")]
    return np.split(sites, np.searchsorted(index[sites], np.arange(count)))[1:]


def each_region(
    values: np.ndarray,
    index: np.ndarray,
    count: int,
    settings: Settings,
    simulation: Simulation | None,
) -> tuple[Arrays, Arrays]:
    """The variables of the sites, and of the `count` regions, for `values` (site, block)."""
    moments = site_moments(values)
    usable = ~np.isnan(moments.mean)
    if left_out := np.count_nonzero(~usable & (moments.n > 0) & (index >= 0)):
        _warn(
            settings,
            f"{left_out} sites of {{subject}} are left out, as they have under {FEWEST_VALUES} "
            f"values, an infinite one, or all the same. Their ratios are NaN.",
        )
    of_sites = dict(zip(OF_SITES, [moments.n, moments.mean, *moments.ratios.T], strict=True))
    of_sites |= {name: np.full(index.size, np.nan) for name in BY_SITE if name in TESTS}
    of_regions = {name: np.full(count, np.nan) for name in (*OF_REGIONS, *_HETEROGENEITY)}
    of_regions |= {name: np.full((count, len(FAMILIES)), np.nan) for name in BY_FAMILY}
    of_regions["sites"] = np.zeros(count, int)
    for region, members in enumerate(_members(index, usable, count)):
        if not members.size:  # masked, or already reported
            continue
        sites = SiteMoments(*(array[members] for array in moments))
        found = dict(zip(OF_REGIONS, np.append(members.size, sites.regional()), strict=True))
        if simulation and ((sites.mean > 0).all() or (sites.mean < 0).all()):
            found |= _test_region(values[members], sites, settings, simulation)
            _explain_gaps(found, settings)
        elif simulation:
            _warn(
                settings,
                "A region of {subject} is not tested, as the means of its sites are zero or differ "
                "in sign. The tests divide by the mean, so they need data with a true zero.",
            )
        for name, value in found.items():
            if name in of_sites:
                of_sites[name][members] = value
            else:
                of_regions[name][region] = value
    return of_sites, of_regions
