"""The factor and the offset that lead from some units to others."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from xr_extremes.units.spelling import Reading, read

Attributes = Mapping[Hashable, object] | Mapping[str, object]

# cfgrib writes "unknown".
_NOT_STATED = ("", "unknown", "none")
_WATER_DENSITY = 1000.0  # kg m-3
# Every grid's axes are asked about, so the usual ones must not wait for pint.
_METRES_IN_AXES = {"meter": 1.0, "kilometer": 1000.0, "degree": None, "radian": None}
_PRECIPITATION = re.compile("precipitation|rainfall")


class UnitsError(ValueError):
    """Why some units cannot be converted to others."""


@dataclass(frozen=True)
class Units:
    """The units that a value is in, or is needed in. `text` is None if they are not stated."""

    text: str | None
    # A difference, such as a scale or an anomaly, takes no offset and has no datum.
    difference: bool = False
    # Of precipitation, a mass per area is a depth.
    precipitation: bool = False
    # A label that means nothing on this argument, as xarray copies it from the data.
    inherited: str | None = None

    @classmethod
    def of(cls, attrs: Attributes, *, difference: bool = False) -> Units:
        """Those of the variable with these attributes, or of a `difference` of its values."""
        text = str(attrs.get("units", "")).strip()
        return cls(
            None if text.lower() in _NOT_STATED else text,
            difference or "difference" in str(attrs.get("units_metadata")),
            bool(_PRECIPITATION.search(str(attrs.get("standard_name")))),
        )

    @classmethod
    def beside(cls, attrs: Attributes, text: str = "1") -> Units:
        """Fixed units, for an argument that may be made from data with these attributes.

        `xr.full_like(data, 0.1)` has the units of `data`, and is a sound shape all the same.
        """
        return cls(text, inherited=cls.of(attrs).text)


@cache
def _registry() -> Any:
    """One of our own, so that the user's stays as it is. Making it takes most of a second."""
    import pint

    return pint.UnitRegistry()


@dataclass(frozen=True)
class _Size:
    """A unit is `factor` times the base units to `powers`; its zero lies at `zero` of those."""

    factor: float
    zero: float
    powers: dict[str, float]
    # Base units that cancel out: they tell a ratio of masses from one of volumes.
    cancelled: frozenset[str]


@lru_cache(maxsize=256)
def _size(reading: Reading) -> _Size:
    registry, factor, zero = _registry(), reading.scale, 0.0
    powers: dict[str, float] = {}
    for name, power in reading.powers:
        size, base = registry.get_root_units(name)
        factor *= float(size) ** power
        zero += registry.Quantity(0.0, name).to_root_units().magnitude
        # Base units and not dimensions, by which an angle would be a pure number.
        for root, own in registry.Quantity(1.0, base).unit_items():
            powers[root] = powers.get(root, 0) + own * power
        if name == "ppm":
            powers["mole"] = powers.get("mole", 0)
    left = {root: power for root, power in powers.items() if power}
    return _Size(factor, zero, left, frozenset(() if left else powers))


def _densities(source: _Size, target: _Size) -> float:
    """1 if `source` is `target` times a density, -1 if the reverse holds, and otherwise 0."""
    roots = {*source.powers, *target.powers}
    apart = {root: source.powers.get(root, 0) - target.powers.get(root, 0) for root in roots}
    apart = {root: power for root, power in apart.items() if power}
    return next((n for n in (1, -1) if apart == {"gram": n, "meter": -3 * n}), 0)


def conversion(source: Units, target: Units) -> tuple[float, float]:
    """The factor and the offset for values in `source`. Only other units need pint."""
    if source.text == target.text:
        return 1.0, 0.0
    ours, theirs = read(str(source.text)), read(str(target.text))
    if ours is None or theirs is None:
        unread = source.text if ours is None else target.text
        raise UnitsError(f"the meaning of {unread!r} is not certain")
    says_delta = any(name.startswith("delta_") for name, _ in ours.powers + theirs.powers)
    difference = source.difference or target.difference or says_delta
    if ours.datum != theirs.datum and not difference:
        raise UnitsError("they need not count from the same datum")
    if (ours.scale, ours.powers) == (theirs.scale, theirs.powers):
        return 1.0, 0.0
    one, other = _size(ours), _size(theirs)
    factor = one.factor / other.factor
    if densities := _densities(one, other):
        if not (source.precipitation or target.precipitation):
            raise UnitsError("that takes a density (1 kg m-2 of liquid water is 1 mm)")
        # pint's base unit of mass is the gram.
        return factor / (1000 * _WATER_DENSITY) ** densities, 0.0
    unlike_ratios = one.cancelled and other.cancelled and one.cancelled != other.cancelled
    if one.powers != other.powers or unlike_ratios:
        raise UnitsError("they measure different things")
    return factor, 0.0 if difference else (one.zero - other.zero) / other.factor


def size_in(written: str, target: str) -> float | None:
    """How many of `target` make one of `written`; None if they cannot be converted."""
    try:
        return conversion(Units(written), Units(target, difference=True))[0]
    except UnitsError:
        return None


def length_in_metres(written: str) -> float | None:
    """`size_in(written, "m")`, which for the usual units of positions needs no pint."""
    reading = read(written)
    if reading is None or [power for _, power in reading.powers] != [1]:
        return None
    if (name := reading.powers[0][0]) not in _METRES_IN_AXES:
        return size_in(written, "m")
    metres = _METRES_IN_AXES[name]
    return None if metres is None else reading.scale * metres
