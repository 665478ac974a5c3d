"""Tell codes for "missing" from true values, among those beyond a limit that may be stale.

Codes are few, and are spelled like codes or lie apart. True values run on across the limit. In
doubt a value is a true one, so a small tile keeps a code sooner than it cuts off an extreme.
"""

import numpy as np

from xr_extremes.record.lone_codes import is_spelled_as_code

# True values are these too often to be suspected, unless they also lie beyond a limit.
_SHORT_CODES = (-9, -1, 255)
_MOST_CODES = 8
# Rounded true values repeat a few times; a heap of them does not stand clear of the rest.
_FEWEST_REPEATS, _HEAP = 3, 10
# A gap counts from this share of the way to the value.
_CLEAR_SHARE = 0.25
# One value lies apart by so many ranges of the others, if there are so many of those.
_GAPS_AND_COUNTS = ((1, 3000), (5, 35))


def _is_code(top: float, count: int, rest: np.ndarray, limit: float, sign: int) -> bool:
    """Whether the highest value, which occurs `count` times above the `rest`, is a code."""
    spelled = sign * top in _SHORT_CODES or bool(is_spelled_as_code(np.array(sign * top)))
    if not rest.size:
        return spelled or count >= _FEWEST_REPEATS
    least, runner_up = float(rest.min()), float(rest.max())
    gap, spread, alone = top - runner_up, runner_up - least, runner_up <= limit
    if spelled:
        return alone or gap > _CLEAR_SHARE * (top - limit)
    if count >= _FEWEST_REPEATS:
        is_heap = count >= _HEAP and gap > _CLEAR_SHARE * (top - least)
        return gap > spread or (alone and (limit == 0 or is_heap))
    return alone and any(gap > n * spread > 0 and rest.size >= k for n, k in _GAPS_AND_COUNTS)


def _are_flags(suspects: np.ndarray) -> bool:
    """Whether these are a few whole numbers, such as -1, -2 and -3."""
    return bool((suspects == np.rint(suspects)).all()) and np.unique(suspects).size <= _MOST_CODES


def innermost_code(values: np.ndarray, limit: float, sign: int) -> float:
    """From where on the `values` beyond `limit` are codes. `sign` is 1 for an upper limit."""
    rest, limit, found = sign * values[~np.isnan(values)], sign * limit, np.inf
    # No change of scale takes a value across zero.
    if limit == 0 and (suspects := rest[rest > 0]).size and _are_flags(suspects):
        return sign * float(suspects.min())
    for _ in range(_MOST_CODES):
        if not (top := float(rest.max(initial=-np.inf))) > limit:
            break
        below = rest[rest < top]
        if top < np.inf and not _is_code(top, rest.size - below.size, below, limit, sign):
            break
        rest, found = below, top
    return sign * found
