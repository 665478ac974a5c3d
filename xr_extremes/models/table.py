"""The one table of models."""

from xr_extremes.errors import choose
from xr_extremes.models.composite import BY_ANNUAL_CHANCE, BY_MEAN_TIME, COMPOSITE
from xr_extremes.models.excesses import EXPONENTIAL, GPD, WEIBULL
from xr_extremes.models.generalised import GLO, GNO
from xr_extremes.models.gev import GEV, GUMBEL, XIMIS
from xr_extremes.models.model import Model
from xr_extremes.models.pearson import LOG_PEARSON3, PEARSON3
from xr_extremes.models.tails import GW, LOG_GW, TOP_EXPONENTIAL, TOP_GPD, WEIBULL_TAIL
from xr_extremes.schema import Settings

# The first row for a kind of sample is its default, and the first row of a name is that name's.
MODELS = (
    GEV,
    GUMBEL,
    GPD,
    EXPONENTIAL,
    WEIBULL,
    XIMIS,
    GW,
    LOG_GW,
    WEIBULL_TAIL,
    TOP_GPD,
    TOP_EXPONENTIAL,
    GLO,
    GNO,
    PEARSON3,
    LOG_PEARSON3,
)


def models_named(dist: str) -> list[Model]:
    """The rows for `dist`, one for each kind of sample it can be fitted to."""
    name = choose("dist", dist, (model.name for model in MODELS))
    return [model for model in MODELS if model.name == name]


def model_of(settings: Settings) -> Model:
    """The model that these settings name, as it applies to the working scale."""
    if settings.dist == COMPOSITE:
        return BY_ANNUAL_CHANCE if settings.sampling == "blocks" else BY_MEAN_TIME
    row = next(m for m in models_named(settings.dist) if m.sampling == settings.sampling)
    return row.of_minima if settings.minima and row.of_minima else row
