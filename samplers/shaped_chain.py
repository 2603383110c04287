"""The block sampler, with a warm-up that copes with dozens of correlated parameters.

A random walk takes long to learn their covariance. Here warm-up climbs to a mode, takes the
curvature there from differences, and corrects that shape by importance sampling, in which every
evaluation of the likelihood counts.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import prior_table
from .block import BlockChain, Likelihood
from .chain import Draws, strides, windows
from .compilation import Array, floats
from .modes import Mode, find_modes

_STEP = 1e-5
_DEGREES = 8.0
_WIDEST = 3.0  # Along a direction that is flat at the mode, only the prior bounds the spread.


class ShapedChain:
    """A chain for ``likelihood`` under the priors in ``table``, started at ``start``."""

    def __init__(
        self, likelihood: Likelihood, table: Array, start: Array, rng: np.random.Generator
    ) -> None:
        self._likelihood, self._table, self._rng = likelihood, table, rng
        self._free = prior_table.unconstrain(table, start)
        self._chain = BlockChain(likelihood, table, start, rng)
        self.stride = max(1, self._chain.stride // 20)

    def draw(self, keep: Array) -> Draws:
        return self._chain.draw(keep)

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        self._chain.place(values, latent)

    def warm_up(self, sweeps: int) -> Iterator[float]:
        mode = self._climb() if sweeps and self._free.size else None
        if mode is None or not math.isfinite(mode.height):
            yield from self._chain.warm_up(sweeps)
            return
        axes, spreads, _ = np.linalg.svd(mode.factor)
        centre, factor, known = mode.centre, axes * np.minimum(spreads, _WIDEST), 4.0 * len(axes)
        *rounds, last = windows(sweeps)
        for window in filter(None, rounds):
            parts = []
            for count in strides(window, self.stride):
                parts.append(self._weigh(centre, factor, 2 * count))
                yield count
            white, logs = (np.concatenate(each) for each in zip(*parts, strict=True))
            shift, stretch, known = _corrected(white, logs, known)
            centre, factor = centre + factor @ shift, factor @ stretch
        values = prior_table.constrain_rows(self._table, floats([centre]))[0][0]
        self._chain = BlockChain(self._likelihood, self._table, values, self._rng, factor)
        for count in strides(last, self.stride):
            self.draw(np.zeros(count, dtype=bool))
            yield count

    def cost(self, free: Array) -> tuple[float, Array]:
        """Minus the log density of free coordinates, and its gradient, as the search needs them."""
        steps = _STEP * np.eye(free.size)
        density = self._log_density(free + np.vstack([0 * free, steps, -steps]))
        if not np.isfinite(density).all():
            return math.inf, np.zeros(free.size)
        above, below = density[1:].reshape(2, -1)
        return -density[0], (below - above) / (2 * _STEP)

    def _climb(self) -> Mode:
        # The first move is kept short: far out in the tails, a likelihood can be slow to compute.
        slopes = np.abs(self.cost(self._free)[1])
        target: Any = self
        return find_modes(target, self._free, np.diag(np.sqrt(0.1 / (slopes + 10))))[0]

    def _log_density(self, free: Array) -> Array:
        values, density = prior_table.constrain_rows(self._table, floats(free))
        inside = np.isfinite(density)
        density[inside] += self._likelihood(values[inside])
        return density

    def _weigh(self, centre: Array, factor: Array, count: int) -> tuple[Array, Array]:
        """Student points in standardised coordinates, and their log importance weights."""
        reach = np.sqrt(_DEGREES / self._rng.chisquare(_DEGREES, (count, 1)))
        white = reach * self._rng.standard_normal((count, centre.size))
        tail = (_DEGREES + centre.size) / 2 * np.log1p((white**2).sum(axis=1) / _DEGREES)
        return white, self._log_density(centre + white @ factor.T) + tail


def _corrected(white: Array, logs: Array, known: float) -> tuple[Array, Array, float]:
    """Pool weighted points with a standard normal shape that is worth ``known`` draws."""
    size = white.shape[1]
    if not np.isfinite(logs.max()):
        return np.zeros(size), np.eye(size), known
    weights = np.exp(logs - logs.max())
    weights = np.minimum(weights, weights.mean() * math.sqrt(weights.size))
    weights *= weights.sum() / (weights @ weights)  # They now sum to the effective number.
    total = known + weights.sum()
    mean = weights @ white / total
    second = (known * np.eye(size) + (weights * white.T) @ white) / total
    # Truncated weights understate the tails, less so in later rounds. Earlier ones fade.
    return mean, np.linalg.cholesky(second - np.outer(mean, mean)), known / 2 + weights.sum()
