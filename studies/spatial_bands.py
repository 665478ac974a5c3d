"""Bias, coverage and false alarms in `xe.spatial`: `python -m studies.spatial_bands`."""

import warnings

import numpy as np
from scipy import stats

import xr_extremes as xe
from studies import weather
from studies.networks import as_network, coastal, logistic, persistent, staggered
from studies.records import print_table

RUNS, SITES, DAYS = 150, 4, 7305
FRACTIONS = [0.05, 0.01]


def holds(bounded, truth):
    lower, upper = (bounded.sel(bound=side).values for side in ("lower", "upper"))
    return (lower <= truth) & (truth <= upper)


def days(rng, memory):
    return -stats.norm.logsf(persistent(rng, DAYS, SITES, memory) * np.sqrt((1 - memory**2) / 2))


def hours(rng):
    scores = weather.scores(SITES, 20, rng.integers(2**31)).score.values.T
    return weather.in_margin(scores, "exponential")


def scedasis_rows(rng):
    """Exponential tails that move by ln c, so that c is their scedasis."""
    cases = {
        "independent days, rising": (lambda: days(rng, 0), "D", 0.5),
        "persistent days, rising": (lambda: days(rng, 0.7), "D", 0.5),
        "the same, staggered and level": (lambda: staggered(days(rng, 0.7)), "D", 0),
        "hours with seasons, rising": (lambda: hours(rng), "h", 0.5),
    }
    for name, (draw, step, rise) in cases.items():
        found = []
        for _ in range(RUNS):
            values = draw()
            c = np.linspace(1 - rise, 1 + rise, len(values))[:, None]
            fit = xe.spatial.scedasis(as_network(values + np.log(c), step), points=21, ci=0.95)
            held = holds(fit.c, np.linspace(1 - rise, 1 + rise, 21)[:, None])
            estimate = fit.c.sel(bound="estimate").where(fit.in_record)
            inside = fit.in_record.values
            ends = held[[0, -1]][inside[[0, -1]]]
            found.append(
                [estimate[0].mean(), estimate[-1].mean(), held[inside].mean(), ends.mean()]
            )
        yield name, *np.mean(found, axis=0).tolist()


def stormy(rng, length):
    """Logistic values of dependence 0.5, in storms of `length` equal steps."""
    return as_network(logistic(rng, DAYS, 2, 0.5).repeat(length, axis=0), f"{24 // length}h")


def dependence_rows(rng):
    p = np.array(FRACTIONS)[:, None]
    logistic_theta = (1 - (1 - p) ** 2**0.5) / p
    cases = {
        "logistic days": (lambda: stormy(rng, 1), logistic_theta, 2 - 2**0.5),
        "the same, rounded to the scale": (
            lambda: stormy(rng, 1).round(),
            logistic_theta,
            2 - 2**0.5,
        ),
        "storms of 8 steps": (lambda: stormy(rng, 8), logistic_theta, 2 - 2**0.5),
        "independent hours with seasons": (lambda: as_network(hours(rng)[:, :2], "h"), None, None),
    }
    for name, (draw, theta, chi) in cases.items():
        records = [draw() for _ in range(RUNS)]
        found = [xe.spatial.extremal_coefficient(r, fraction=FRACTIONS, ci=0.95) for r in records]
        if theta is None:  # the seasons are shared, so the truth is the mean of all runs
            theta = np.mean([one.theta.sel(bound="estimate") for one in found], axis=0)
        covered = np.mean([holds(one.theta, theta) for one in found], axis=(0, 2)).tolist()
        fits = [xe.spatial.fit_bivariate(*r.T, "logistic") for r in records] if chi else []
        within = [float(abs(fit.chi - chi) < 1.96 * fit.chi_se) for fit in fits]
        yield name, *covered, float(np.mean(within)) if fits else ""


def rounding_rows(rng):
    """Gumbel margins of scale 1.5 to 2.5, rounded to 2."""
    for r in (0, 0.2, 0.5, 1):
        values = (
            logistic(rng, DAYS, 12, r) if 0 < r < 1 else rng.gumbel(size=(DAYS, 12 if r else 1))
        )
        exact = as_network(np.linspace(20, 24, 12) + values * np.linspace(1.5, 2.5, 12))
        rounded = 2 * (exact / 2).round()
        yield (
            f"{2**r:.2f}",
            *(
                float(xe.spatial.extremal_coefficient(data, method=method, ties=ties).theta.mean())
                for method in ("exceedances", "madogram")
                for data, ties in ((exact, "correct"), (rounded, "ignore"), (rounded, "correct"))
            ),
        )


def warns(record):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        xe.spatial.variogram(record, float(record.quantile(0.95)))
    return bool(heard)


def margin_rows(rng):
    for planted, spread in ((1, 0), (1, 0.3), (2.5, 0.3)):
        found = []
        for _ in range(RUNS // 5):
            values, inland = coastal(rng, DAYS, planted)
            wind = 8 * values**0.5 * (1 + spread - 2 * spread * inland)
            pseudo = xe.spatial.pseudo_observations(wind, xe.spatial.scedasis(wind))
            pairs = (xe.spatial.variogram(pseudo, margins=m) for m in ("values", "ranks"))
            found.append([float(m.b2 / m.b1) for m in map(xe.spatial.fit_variogram, pairs)])
        yield f"{planted:g}", f"{spread:.0%}", *np.median(found, axis=0).tolist()


def alarm_rows(rng):
    place = {"lon": ("station", np.arange(SITES)), "lat": ("station", np.full(SITES, 50))}
    cases = {
        "36 equal sites": lambda: coastal(rng, DAYS)[0],
        "equal sites, hours": lambda: as_network(hours(rng), "h").assign_coords(place),
        "scales within 10%": lambda: coastal(rng, DAYS)[0] ** 0.5 * np.linspace(0.9, 1.1, 36),
    }
    for name, draw in cases.items():
        yield name, float(np.mean([warns(draw()) for _ in range(RUNS)]))


if __name__ == "__main__":
    rng = np.random.default_rng(2026)
    print_table(["record", "first c", "last c", "coverage", "at the ends"], scedasis_rows(rng))
    print_table(["record", "theta, 0.05", "theta, 0.01", "chi"], dependence_rows(rng))
    print_table(["true", *["exact", "ignored", "corrected"] * 2], rounding_rows(rng))
    print_table(["true ratio", "scale varies by", "values", "ranks"], margin_rows(rng))
    print_table(["network", "warned"], alarm_rows(rng))
