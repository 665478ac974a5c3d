"""Brown-Resnick fields by extremal functions (Dombry, Engelke and Oesting 2016, algorithm 1).

Sites are visited in turn. At each, storms are proposed in falling order of their height there, and
one is kept if it tops the field at no earlier site. Nearly all fail at a near neighbour, so a storm
is drawn at a few earlier neighbours first, one by one. Only if it passes is it completed, by
kriging a free Gaussian field onto those values. That leaves its distribution as it is.

All values are logarithms. `pairs` is (table, row, column, points, smooth): the semivariogram of i
and j is `table[row[i] + column[j]]`, or with an empty table is worked out from the flat `points`.
"""

import math

import numpy as np

from xr_extremes.kernels.compile import helper, inline, kernel, summing

Pairs = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]
# The neighbours drawn so far, their Cholesky factor, their normals, and the storm at all sites.
Scratch = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]

# The places in `state`.
FIELD, VISIT, NORMALS_USED, GAUSSIANS_USED = range(4)
# As shares of a neighbour's variance that those before it leave open. Below the first, kriging
# on it would magnify rounding errors. Below the second, nothing but rounding error is left.
_WORTH_DRAWING, _SETTLED = 1e-4, 1e-11
_REJECTED = -1


@inline
def _from_points(points: np.ndarray, smooth: float, i: int, j: int) -> float:
    square = 0.0
    for axis in range(points.shape[1]):
        square += (points[i, axis] - points[j, axis]) ** 2
    return square if smooth == 2 else float(square ** (smooth / 2))


@inline
def _between(pairs: Pairs, i: int, j: int) -> float:
    table, row, column, points, smooth = pairs
    return float(table[row[i] + column[j]] if table.size else _from_points(points, smooth, i, j))


@helper
def _subtract(pairs: Pairs, site: int, weight: float, storm: np.ndarray) -> None:
    """Take `weight` times the semivariogram from `site` off the storm."""
    table, row, column, points, smooth = pairs
    if table.size:
        own = table[row[site] :]
        for j in range(storm.size):
            storm[j] -= weight * own[np.uint64(column[j])]
    else:
        for j in range(storm.size):
            storm[j] -= weight * _from_points(points, smooth, site, j)


@summing
def _dot(a: np.ndarray, b: np.ndarray, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@helper
def _try_neighbours(
    pairs: Pairs, site: int, near: np.ndarray, height: float, field: np.ndarray,
    normals: np.ndarray, state: np.ndarray, scratch: Scratch,
) -> int:  # fmt: skip
    """Draw the storm at the `near` sites. Give the number drawn, unless it tops one of them."""
    drawn, lower, z, _ = scratch
    count = 0
    for other in near:
        if other < 0:
            break
        gamma, own = _between(pairs, site, other), lower[count]
        for i in range(count):
            covariance = gamma + _between(pairs, site, drawn[i]) - _between(pairs, other, drawn[i])
            own[i] = (covariance - _dot(own, lower[i], i)) / lower[i, i]
        variance, rise = 2 * gamma - _dot(own, own, count), _dot(own, z, count)
        if variance > _WORTH_DRAWING * 2 * gamma:
            drawn[count], own[count] = other, math.sqrt(variance)
            z[count] = normals[state[NORMALS_USED]]
            state[NORMALS_USED] += 1
            rise += own[count] * z[count]
            count += 1
        elif abs(variance) > _SETTLED * 2 * gamma:
            continue  # left to the check of the whole storm
        if height + rise - gamma >= field[other]:
            return _REJECTED
    return count


@helper
def _complete(
    pairs: Pairs, site: int, count: int, height: float, gaussian: np.ndarray, scratch: Scratch
) -> None:
    """The storm at all sites, given its values at the `count` neighbours that were drawn."""
    drawn, lower, z, storm = scratch
    # The kriging weights overwrite z. The last row of `lower` is spare.
    free = lower[-1]
    for i in range(count):
        free[i] = (gaussian[drawn[i]] - gaussian[site] - _dot(lower[i], free, i)) / lower[i, i]
    for i in range(count - 1, -1, -1):
        z[i] -= free[i]
        for later in range(i + 1, count):
            z[i] -= lower[later, i] * z[later]
        z[i] /= lower[i, i]
    total, shift = 0.0, height - gaussian[site]
    for i in range(count):
        total += z[i]
        shift += z[i] * _between(pairs, site, drawn[i])
    for j in range(storm.size):
        storm[j] = gaussian[j] + shift
    _subtract(pairs, site, 1 - total, storm)
    for i in range(count):
        _subtract(pairs, drawn[i], z[i], storm)
    storm[site] = height


@helper
def _keep_if_new(storm: np.ndarray, earlier: np.ndarray, field: np.ndarray) -> None:
    for j in earlier[::-1]:
        if storm[j] >= field[j]:
            return
    for j in range(field.size):
        field[j] = max(field[j], storm[j])


@kernel
def advance(
    pairs: Pairs, order: np.ndarray, near: np.ndarray, normals: np.ndarray, gaussians: np.ndarray,
    state: np.ndarray, arrival: np.ndarray, scratch: Scratch, fields: np.ndarray,
) -> None:  # fmt: skip
    """Work on `fields` (field, site), which start at -inf, until done or out of random numbers.

    `near` (visit, neighbour) is padded with -1. `state` and `arrival` say where to go on.
    """
    while state[FIELD] < len(fields):
        if state[NORMALS_USED] + near.shape[1] + 2 > normals.size:
            return
        if state[GAUSSIANS_USED] == len(gaussians):
            return
        field, visit, used = fields[state[FIELD]], state[VISIT], state[NORMALS_USED]
        site = order[visit]
        # Half the squared length of two normals is exponential.
        arrival[0] += (normals[used] ** 2 + normals[used + 1] ** 2) / 2
        state[NORMALS_USED] += 2
        height = -math.log(arrival[0])
        if height <= field[site]:
            arrival[0] = 0.0
            state[VISIT] = (visit + 1) % order.size
            state[FIELD] += state[VISIT] == 0
            continue
        count = _try_neighbours(pairs, site, near[visit], height, field, normals, state, scratch)
        if count != _REJECTED:
            _complete(pairs, site, count, height, gaussians[state[GAUSSIANS_USED]], scratch)
            state[GAUSSIANS_USED] += 1
            _keep_if_new(scratch[3], order[:visit], field)
