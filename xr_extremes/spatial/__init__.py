"""How extremes vary, and hang together, across space and time."""

from xr_extremes.spatial.areal.run import areal_return_period
from xr_extremes.spatial.frequency.homogeneity import space_test, time_test
from xr_extremes.spatial.frequency.pooled import pooled_sample
from xr_extremes.spatial.frequency.pseudo import pseudo_observations
from xr_extremes.spatial.frequency.scedasis_fit import scedasis
from xr_extremes.spatial.hosking_wallis import regional_tests
from xr_extremes.spatial.joint_tails.bivariate import fit_bivariate
from xr_extremes.spatial.max_stable.fit import fit_max_stable
from xr_extremes.spatial.pairwise.anisotropy import evaluate_variogram, fit_variogram
from xr_extremes.spatial.pairwise.coefficient import extremal_coefficient
from xr_extremes.spatial.pairwise.variograms import bin_variogram, variogram
from xr_extremes.spatial.simulation import simulate

__all__ = [
    "areal_return_period",
    "bin_variogram",
    "evaluate_variogram",
    "extremal_coefficient",
    "fit_bivariate",
    "fit_max_stable",
    "fit_variogram",
    "pooled_sample",
    "pseudo_observations",
    "regional_tests",
    "scedasis",
    "simulate",
    "space_test",
    "time_test",
    "variogram",
]
