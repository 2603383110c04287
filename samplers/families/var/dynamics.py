"""What follows from draws of a VAR, whatever its volatility. Arrays begin with the draw.

The errors are e_t = o_t ``root`` (exp(h_t / 2) ε_t), with standard normal ε. h has one path or one
for each series; under constant volatility, one that stays at zero.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from econbayes.samplers.numerics.compilation import Array, Generator
from econbayes.samplers.numerics.weighted import systematic
from . import outliers


class System(NamedTuple):
    coefficients: Array  # B, by (regressor, equation).
    root: Array  # Lower triangular.
    persistence: Array  # By path.
    vol_of_vol: Array
    probability: Array  # Of an outlier; zero in a model without them.
    lags: int

    @property
    def slopes(self) -> Array:
        """The rows of B that multiply lagged series."""
        return self.coefficients[:, -self.lags * self.root.shape[1] :]

    def take(self, draws: Array | slice) -> "System":
        b, root, rho, gamma, p, lags = self
        return System(b[draws], root[draws], rho[draws], gamma[draws], p[draws], lags)

    def whitened(self, errors: Array) -> Array:
        """Errors by (date, series), without their ``root``."""
        return errors @ np.linalg.inv(self.root).mT

    def stationary(self, count: int, rng: Generator) -> Array:
        """``count`` draws of h for each, from its stationary law."""
        sd = (self.vol_of_vol / np.sqrt(1 - self.persistence**2))[:, None]
        return sd * rng.standard_normal((len(sd), count, sd.shape[2]))

    def advanced(self, h: Array, rng: Generator) -> Array:
        return self.persistence[:, None] * h + self.vol_of_vol[:, None] * rng.standard_normal(
            h.shape
        )

    def spreads(self, last: Array, steps: int, rng: Generator) -> tuple[Array, Array]:
        """From the ``last`` h by (copy, path), the sds of o exp(h / 2) ε and h, by (copy, step)."""
        h = np.stack([last := self.advanced(last, rng) for _ in range(steps)], axis=2)
        scales = outliers.simulate(self.probability[:, None, None], h.shape[:3], rng)
        return scales[..., None] * np.exp(h / 2), h

    def log_density(self, white: Array, h: Array) -> Array:
        """Of whitened errors given h, both by (any one axis, series)."""
        n = white.shape[2]
        squares = np.sum(white * white * np.exp(-h), axis=2)
        volume = np.log(self.root.diagonal(0, 1, 2)).sum(axis=1)[:, None] + n * h.mean(axis=2) / 2
        kernel = -squares / 2
        if self.probability.any():
            kernel = logsumexp(outliers.log_terms(squares, n, self.probability[:, None]), axis=2)
        return kernel - volume - n / 2 * math.log(2 * math.pi)

    def absorb(self, white: Array, h: Array, rng: Generator) -> tuple[Array, Array]:
        """A bootstrap filter's step, for one date's errors and particles h by (particle, path).

        Returns the log of the mean weight, and the resampled particles.
        """
        logs = np.nan_to_num(self.log_density(white[:, None], h), nan=-1e300, neginf=-1e300)
        count, weights = logs.shape[1], np.exp(logs - logs.max(axis=1, keepdims=True))
        parents = systematic(weights, count, rng)[..., None]
        return logsumexp(logs, axis=1) - math.log(count), np.take_along_axis(h, parents, axis=1)


def propagate(slopes: Array, inputs: Array, past: Array | None = None) -> Array:
    """y_t = Σ_l y_(t−l) B_l + inputs_t, by (copy, step, series). ``past`` runs newest first."""
    n, out = inputs.shape[3], np.empty(np.broadcast_shapes((len(slopes), 1, 1, 1), inputs.shape))
    recent = np.zeros((*out.shape[:2], slopes.shape[1])) + (0.0 if past is None else past.ravel())
    for step in range(out.shape[2]):
        out[:, :, step] = recent @ slopes + inputs[:, :, step]
        recent = np.concatenate([out[:, :, step], recent[..., :-n]], axis=2)
    return out


def responses(slopes: Array, impacts: Array, steps: int) -> Array:
    """By (shock, step, series), to shocks whose effects on impact are the rows of ``impacts``."""
    inputs = np.zeros((*impacts.shape[:2], steps, impacts.shape[2]))
    inputs[:, :, 0] = impacts
    return propagate(slopes, inputs)


def largest_roots(slopes: Array) -> Array:
    """The greatest modulus among the eigenvalues of the companion matrix."""
    size, n = slopes.shape[1:]
    shift = np.eye(size, size - n)
    return np.array([np.abs(np.linalg.eigvals(np.hstack([b, shift]))).max() for b in slopes])


def forecast(
    system: System, past: Array, inputs: Array, spreads: Array, given: Array, rng: Generator
) -> Array:
    """Paths by (copy, step, series) that pass through ``given``, wherever it is not NaN.

    ``inputs`` has the one and the exogenous regressors by step. Given its volatilities a path is
    normal, so the least change in its standard shocks that meets the conditions gives an exact
    draw (Waggoner and Zha 1999).
    """
    steps, n = given.shape
    shocks = rng.standard_normal((*spreads.shape[:3], n))
    means = (inputs @ system.coefficients[:, : inputs.shape[1]])[:, None]

    def paths() -> Array:
        return propagate(system.slopes, means + (spreads * shocks) @ system.root.mT[:, None], past)

    when, which = np.nonzero(~np.isnan(given))
    if not when.size:
        return paths()
    effects = responses(system.slopes, system.root.mT, steps)
    reach = np.zeros((len(effects), 1, when.size, steps, n))
    for row, (step, series) in enumerate(zip(when, which, strict=True)):
        reach[:, 0, row, : step + 1] = effects[:, :, step::-1, series].mT
    reach = (reach * spreads[:, :, None]).reshape(*spreads.shape[:2], when.size, -1)
    misses = (given[when, which] - paths()[:, :, when, which])[..., None]
    shocks += (reach.mT @ np.linalg.solve(reach @ reach.mT, misses)).reshape(shocks.shape)
    return np.where(np.isnan(given), paths(), given)
