"""Models of block maxima: the generalised extreme value distribution, and its Gumbel case."""

from xr_extremes.kernels import gev, gumbel
from xr_extremes.models.model import Model

GEV = Model(
    name="gev",
    sampling="blocks",
    estimators={"mle": gev.mle, "pwm": gev.pwm},
    fewest=5,
    annual_chance=True,
)

GUMBEL = Model(
    name="gumbel",
    sampling="blocks",
    estimators={"mle": gumbel.mle, "pwm": gumbel.pwm, "lsq": gumbel.lsq},
    fewest=3,
    has_shape=False,
    annual_chance=True,
)
