"""Exact max-stable fields, against plain numpy and the time that R took."""

import time

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

import xr_extremes as xe
from benchmarks.harness import case, speedup

# SpatialExtremes 2.1-0, `rmaxstab`, for the same 100 fields: CPU time on the same machine.
R_SECONDS = 11.057


def plain_fields(gamma, n, rng):
    """Algorithm 1 of Dombry, Engelke and Oesting (2016), for a matrix of semivariograms.

    All n fields advance together, and each proposal is drawn whole from one factor.
    """
    values, vectors = np.linalg.eigh(gamma[0] + gamma[:, [0]] - gamma)
    factor = vectors * np.sqrt(np.maximum(values, 0))
    fields = np.zeros((n, len(gamma)))
    for site in range(len(gamma)):
        arrival = rng.exponential(size=n)
        while (open_ := np.flatnonzero(1 / arrival > fields[:, site])).size:
            w = rng.standard_normal((open_.size, len(gamma))) @ factor.T
            storms = np.exp(w - w[:, [site]] - gamma[site]) / arrival[open_, None]
            new = (storms[:, :site] < fields[open_, :site]).all(axis=1)
            fields[open_[new]] = np.maximum(fields[open_[new]], storms[new])
            arrival[open_] += rng.exponential(size=open_.size)
    return fields


def grid(side):
    axis = np.arange(float(side))
    return xr.Dataset(coords={name: (name, axis, {"units": "km"}) for name in ("y", "x")})


def neighbour_coefficient(fields):
    return (1 / fields).mean() / (1 / np.maximum(fields[..., 1:], fields[..., :-1])).mean()


def cpu_time(call):
    """As R's was measured. Idle BLAS threads would count too, so there is only one."""
    with threadpool_limits(1):
        start = time.process_time()
        answer = call()
        return time.process_time() - start, answer


@case
def max_stable_fields():
    """100 exact Brown-Resnick fields on 30 x 30 points, against numpy and R."""
    model = xr.Dataset({"range": 10.0, "smooth": 1.0})
    x, y = np.indices((30, 30)).reshape(2, -1)
    gamma = np.hypot(x - x[:, None], y - y[:, None]) / 10
    peer, plain = cpu_time(lambda: plain_fields(gamma, 100, np.random.default_rng(0)))
    xe.spatial.simulate(model, grid(30), 1)  # compiles
    ours, found = cpu_time(lambda: xe.spatial.simulate(model, grid(30), 100))
    for fields in (found.values, plain.reshape(found.shape)):
        np.testing.assert_allclose(neighbour_coefficient(fields), 1.177, atol=0.02)
    work = "100 exact max-stable fields, 30 x 30 points, CPU time"
    yield speedup(work, ours, "R's SpatialExtremes, as recorded", R_SECONDS, at_least=5)
    yield speedup(work, ours, "plain numpy", peer, at_least=5)
