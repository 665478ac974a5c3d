"""One site's fit against its sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xr_extremes.inference.fitted import Fitted, curve_of
from xr_extremes.inference.levels import return_level
from xr_extremes.inference.working_scale import to_data, to_working
from xr_extremes.plot.canvas import axes_for, band, label, one_site


def _one_fit(data: Any) -> Fitted:
    fit = Fitted.of(one_site(data, Fitted.of(data).core))
    if not np.isfinite(fit.variable(fit.model.scale)):
        raise ValueError("This site has no fit to plot; see its `status`. Select another.")
    return fit


def _axis_label(fit: Fitted) -> str:
    return label(xr.DataArray(0, name=fit.settings.variable, attrs=fit.source_attrs))


def _ranked(fit: Fitted) -> tuple[np.ndarray, np.ndarray]:
    """The sample from mild to extreme, and the empirical chance that each is not exceeded."""
    values, sign = fit.sample()["value"].values, fit.settings.sign
    values = sign * np.sort(sign * values[~np.isnan(values)])
    return values, np.arange(1, values.size + 1) / (values.size + 1)


def _rate_of(fit: Fitted, chance: np.ndarray) -> np.ndarray:
    """Exceedances a year, of the level that a sample value stays under with this chance."""
    if fit.settings.sampling == "blocks":
        return np.asarray(-float(fit.dataset["rate"]) * np.log(chance))
    clusters = fit.dataset["n"] * fit.dataset.get("extremal_index", 1) / fit.dataset["years"]
    return np.asarray(float(clusters) * (1 - chance))


def return_level_plot(
    fits: Sequence[Any],
    labels: Sequence[str] | None,
    ci: float | None,
    longest: float,
    at: Any,
    ax: Any,
) -> Any:
    """Level against return period."""
    chosen, ax = [_one_fit(fit) for fit in fits], axes_for(ax)
    drawn: list[np.ndarray] = []
    for fit, name in zip(chosen, labels or [fit.settings.dist for fit in chosen], strict=True):
        has_sample, rate = "value" in fit.dataset, float(fit.dataset.get("rate", 0.2))
        shortest = 1.05 if fit.model.annual_chance else 1.05 / min(rate, 2)
        periods = np.geomspace(shortest, max(longest, 2 * shortest), 50)
        levels = return_level(fit, periods, ci if has_sample else None, at=at)
        line = band(ax, periods, levels, name)
        if has_sample and not (fit.settings.combined or fit.settings.trend):
            values, chance = _ranked(fit)
            if not any(np.array_equal(values, other) for other in drawn):
                observed = fit.model.period(_rate_of(fit, chance))
                shown, colour = observed >= 0.9 * shortest, line.get_color() if drawn else "k"
                ax.plot(
                    observed[shown],
                    values[shown],
                    ".",
                    color=colour,
                    label=None if drawn else "observed",
                )
                drawn.append(values)
    ax.set(xscale="log", xlabel="return period [years]", ylabel=_axis_label(chosen[0]))
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.legend(title=f"bands: {ci:.0%} intervals" if ci and drawn else None)
    return ax


def diagnostics(data: Any, ax: Any) -> Any:
    """Quantiles, probabilities and density."""
    fit = _one_fit(data)
    fit.require_plain("The diagnostic panel")
    axes, name, settings = axes_for(ax, 3), _axis_label(fit), fit.settings
    arrays = {key: variable.values[None] for key, variable in fit.parameters().items()}
    curve, (values, chance) = curve_of(settings, arrays), _ranked(fit)

    def model_chance(x: np.ndarray) -> np.ndarray:
        rate = curve.exceedance_rate(to_working(settings, arrays, x[None]))[0]
        if settings.sampling == "blocks":
            return np.asarray(np.exp(-rate / float(fit.dataset["rate"])))
        return np.asarray(1 - rate / _rate_of(fit, np.zeros(1)))

    quantiles = to_data(settings, arrays, curve.level(_rate_of(fit, chance)))[0]
    for panel, x, y, what in (
        (axes[0], quantiles, values, name),
        (axes[1], model_chance(values), chance, "probability"),
    ):
        panel.plot(x, y, "k.")
        panel.axline((y[0], y[0]), slope=1)
        panel.set(xlabel=f"fitted {what}", ylabel=f"observed {what}")
    grid = np.linspace(values.min(), values.max(), 200)
    axes[2].hist(values, min(max(values.size // 5, 5), 30), density=True, color="0.8")
    axes[2].plot(grid, np.abs(np.gradient(model_chance(grid), grid)))
    axes[2].set(xlabel=name, ylabel="density")
    for panel, title in zip(axes, ["quantiles (QQ)", "probabilities (PP)", "density"], strict=True):
        panel.set_title(title)
    return axes
