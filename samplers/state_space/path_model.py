"""What a model with latent AR(1) paths gives to the path sampler and the particle filter."""

from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

from ..numerics.compilation import CUBE, MATRIX, VECTOR, Array, in_place, kernel, pointer
from ..numerics.naming import named
from .gaussian_path import Path

DENSITY = numba.float64(VECTOR, MATRIX, MATRIX, VECTOR, CUBE, numba.boolean, VECTOR, MATRIX)
MEASURE = numba.void(numba.int64, VECTOR, MATRIX, VECTOR, MATRIX, VECTOR, VECTOR)


type Density = Callable[[Array, Array, Array, Array, Array, bool, Array, Array], float]
type Measure = Callable[[int, Array, Array, Array, Array, Array, Array], None]


class StateSpace(NamedTuple):
    """Two kernels and their constant arguments.

    ``density(values, z, data, options, work, whiten, d_values, d_z)`` returns the log density of
    the data and of white noise z, and writes its gradient. Path i is row i of z and block i of
    ``work`` (a :class:`.Path`). Log-variance paths come first: the caller sets their
    sites, and the kernel writes their score and share. It sets the sites of any other path itself.

    ``measure(t, values, data, options, particles, shocks, log_weights)`` adds observation t's
    log density to each particle. The first rows of ``particles`` hold the log variances, and the
    other ``carried`` rows, zero at first, are the kernel's own.
    """

    density: Density
    measure: Measure | None  # None for a model that no particle filter runs on.
    data: Array
    options: Array
    paths: tuple[str, ...]
    levels: Array  # A rough value of each log-variance path, from which to seek its mode.
    integrated: int = 0  # Trailing paths with exact sites: z = 0 integrates them out.
    carried: int = 0
    shocks: bool = False  # Whether ``measure`` needs a standard normal for each particle.
    angle: float = 2.8  # Of a trajectory. π/2 suits a normal posterior; a curved one needs more.
    steps: int = 0  # Of a trajectory, where their number is to be fixed in place of its angle.

    @property
    def observations(self) -> int:
        return self.data.shape[1]

    def new_work(self) -> Array:
        return np.zeros((len(self.paths), len(Path._fields), self.observations))

    def find_sites(self, values: Array, work: Array) -> None:
        """Write sites into ``work`` that centre each log-variance path on its mode."""
        find_sites(
            pointer(self.density, DENSITY), values, self.data, self.options, self.levels, work
        )


@kernel
def find_sites(
    density: Density, values: Array, data: Array, options: Array, levels: Array, work: Array
) -> None:
    """Fisher scoring, damped so that a path moves by about one unit a step at most."""
    z, d_values = np.zeros((work.shape[0], work.shape[2])), np.empty(values.size)
    d_z, before = np.empty(z.shape), np.zeros(z.shape)
    for i in range(levels.size):
        path = named(Path, work[i])
        path.precision.fill(0.25)
        path.linear.fill(0.25 * levels[i])
    for iteration in range(30):
        density(values, z, data, options, work, False, d_values, d_z)
        change = 0.0
        for i in range(levels.size):
            x, last = named(Path, work[i]).state, before[i]
            for t in range(x.size):
                change += (x[t] - last[t]) ** 4
                last[t] = x[t]
        settled = iteration == 29 or not change > 1e-5 * z.shape[1]
        for i in range(levels.size):
            _renew_sites(named(Path, work[i]), settled)
        if settled:
            return


@in_place
def _renew_sites(path: Path, settled: bool) -> None:
    x, score, share = path.state, path.score, path.share
    precision, linear = path.precision, path.linear
    for t in range(x.size):
        if settled:  # The curvature proper, keeping the mode where it is.
            part = min(share[t], 1.0)  # A share above one counts several observations.
            curvature = max(0.5 * share[t] * part + score[t] * (2 * part - 1), 0.0) * part
            linear[t] += (curvature - precision[t]) * x[t]
            precision[t] = curvature
        else:
            precision[t] = 0.5 * share[t] + max(score[t], 0.0)
            linear[t] = score[t] + precision[t] * x[t]
