"""The routes from a record to a level that the studies score, and how to follow one."""

from dataclasses import dataclass, field

from xr_extremes.warning import collected, emit

YEARS = 36
# Stand-ins for options whose value depends on the record.
STEP, DIRECTION = "step", "direction"
# Sectors are resampled by whole years, which is slow. This many are enough to count misses.
_SECTOR_REPLICATES = 200


@dataclass(frozen=True)
class Route:
    """The options of a sampler and of `fit`, and the steps that follow on a fit by sector."""

    dist: str
    sampler: str
    sampling: dict = field(default_factory=dict)
    fitting: dict = field(default_factory=dict)
    then: tuple[str, ...] = ()
    years: int = YEARS
    main: bool = False

    @property
    def by_sector(self):
        """Whether it ends in a level for each sector."""
        return DIRECTION in self.sampling and not any("combined" in step for step in self.then)

    @property
    def name(self):
        options = self.sampling | self.fitting
        shown = [f"{key}={value!r}" for key, value in options.items() if key != DIRECTION]
        call = ", ".join([f'"{self.dist}"', *shown]).replace("'", '"').replace(f'"{STEP}"', STEP)
        notes = ["by sector"] * (DIRECTION in options) + list(self.then)
        return ", ".join([f"`{call}`", *notes] + [f"{self.years} years"] * (self.years != YEARS))


def _maxima(dist, sampling=None, then=(), main=False, **fitting):
    return Route(dist, "block_maxima", sampling or {}, fitting, then, main=main)


def _peaks(dist, sampling=None, then=(), main=False, **fitting):
    return Route(dist, "peaks", sampling or {}, fitting, then, main=main)


def _top(dist, years=YEARS, main=False, sampling=None, **fitting):
    # Without `fraction`, these two would name a fit of peaks.
    implied = {"fraction": 0.01} if dist in ("gpd", "exponential") else {}
    return Route(dist, "top_values", implied | (sampling or {}), fitting, years=years, main=main)


_SECTORS = {DIRECTION: DIRECTION}
_BOTH = ("smoothed", "combined")
_RULES = [{"threshold": rule} for rule in ("stability", "ks", "min_annual_max")]
_THRESHOLDS = [{"rate": 1}, {"rate": 10}, {"quantile": 0.99}, *_RULES]
ROUTES = [
    _maxima("gev", main=True),
    _maxima("gev", method="pwm", main=True),
    _maxima("gev", power=2),
    _maxima("gumbel", main=True),
    _maxima("gumbel", method="pwm"),
    _maxima("gumbel", method="lsq"),
    _maxima("gumbel", power=2, main=True),
    _maxima("gumbel", power="weibull", main=True),
    *(_maxima(dist) for dist in ("glo", "gno", "pearson3", "log-pearson3")),
    _maxima("gev", {"freq": "QS-DEC"}),
    _maxima("gev", {"freq": "MS"}),
    _maxima("gumbel", {"freq": "MS"}, main=True),
    _maxima("gumbel", {"freq": "MS"}, power="weibull"),
    _peaks("gpd", main=True),
    _peaks("gpd", method="pwm"),
    _peaks("gpd", method="mean_excess"),
    _peaks("gpd", power=2),
    *(_peaks("gpd", threshold) for threshold in _THRESHOLDS),
    _peaks("exponential", main=True),
    _peaks("exponential", power=2, main=True),
    _peaks("exponential", power="weibull", main=True),
    *(_peaks("exponential", threshold) for threshold in [{"rate": 1}, _RULES[0], _RULES[2]]),
    _peaks("exponential", {"rate": 10}, power="weibull"),
    _peaks("weibull"),
    _peaks("gumbel", method="ximis"),
    _peaks("gumbel", method="ximis", power="weibull"),
    _top("gw", main=True),
    _top("gw", method="mle"),
    _top("gw", sampling={"resolution": STEP}),
    *(_top(dist) for dist in ("log-gw", "weibull-tail", "gpd", "exponential")),
    *(_top(dist, 280) for dist in ("gw", "log-gw", "weibull-tail", "gpd", "exponential")),
    _maxima("gev", _SECTORS, method="pwm"),
    _maxima("gumbel", _SECTORS),
    _maxima("gumbel", _SECTORS, power="weibull", main=True),
    _maxima("gumbel", _SECTORS, ("smoothed",), power="weibull"),
    _maxima("gumbel", _SECTORS, _BOTH, main=True),
    _maxima("gumbel", _SECTORS, _BOTH, power=2),
    _maxima("gumbel", _SECTORS, _BOTH, power="weibull", main=True),
    _maxima("gumbel", _SECTORS, ("smoothed", "combined with the factor"), power="weibull"),
    _peaks("exponential", _SECTORS),
    _peaks("exponential", _SECTORS, power="weibull"),
    _peaks("exponential", _SECTORS, _BOTH, power="weibull"),
]
_STEPS = {
    "smoothed": lambda fit: fit.extremes.smooth_sectors(),
    "combined": lambda fit: fit.extremes.combine_sectors(),
    "combined with the factor": lambda fit: fit.extremes.combine_sectors("estimate"),
}


class Sampled:
    """Records, with the samples that routes have taken from them so far."""

    def __init__(self, values, direction=None, step=None):
        self.values, self._stand_ins = values, {DIRECTION: direction, STEP: step}
        self._samples, self._power = {}, None

    def sample(self, route):
        """Take it once, and raise its warnings again for each route that uses it."""
        options = {key: self._stand_ins.get(value, value) for key, value in route.sampling.items()}
        key = route.sampler, *route.sampling.items()
        if key not in self._samples:
            with collected() as raised:
                self._samples[key] = getattr(self.values.extremes, route.sampler)(**options), raised
        sample, raised = self._samples[key]
        emit(raised)
        return sample

    def weibull_power(self):
        """What power="weibull" finds. It needs the record, which a sample has left behind."""
        if self._power is None:
            with collected():
                self._power = self.values.extremes.fit("gumbel", power="weibull").power
        return self._power

    def levels(self, route, periods, ci=None):
        options = dict(route.fitting)
        if options.get("power") == "weibull":
            options["power"] = self.weibull_power()
        fit = self.sample(route).extremes.fit(route.dist, **options)
        for step in route.then:
            fit = _STEPS[step](fit)
        replicates = _SECTOR_REPLICATES if route.then and ci else None
        return fit.extremes.return_level(periods, ci, replicates=replicates)
