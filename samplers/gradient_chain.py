"""An adaptive chain for likelihoods with a gradient, too many parameters for :mod:`.block`."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from . import gradient_moves
from .chain import Draws, strides, windows
from .compilation import Array, floats
from .gradient import Peak, Target
from .gradient_moves import Charts
from .prior_table import unconstrain

_MOST_CHARTS = 4
_NEGLIGIBLE = 12.0  # How far the log mass of a mode may lie below that of the best.


class GradientChain:
    """A chain on ``target`` from ``start``. Warm-up seeks more modes from ``other_starts()``."""

    def __init__(
        self,
        target: Target,
        start: Array,
        rng: np.random.Generator,
        other_starts: Callable[[], list[Array]] = list,
    ) -> None:
        self._target, self._rng, self._other_starts = target, rng, other_starts
        self._free = unconstrain(target.table, start)
        self._steps = np.full(1, 0.3)
        self._chart([(self._free, np.diag(target.spreads))])
        _, matrix, cube = target.arrays[:3]
        self.stride = max(1, 2_000_000 // (matrix.size + cube.size + target.size**2 + 500))

    def warm_up(self, sweeps: int) -> Iterator[float]:
        if sweeps and self._target.size:
            self._find_modes()
        for number, window in enumerate(windows(sweeps)):
            parts = []
            for count in strides(window, self.stride):
                parts.append(self._run(count, 0.3 if number < 4 else 0.08))
                yield count
            if 0 < number < 5 and window > 3 and self._target.size:
                values, visited, _ = map(np.concatenate, zip(*parts, strict=True))
                self._refit(unconstrain(self._target.table, values), visited)

    def draw(self, keep: Array) -> Draws:
        values, _, acceptance = self._run(len(keep), 0.0)
        return Draws(values, {}, {"acceptance_rate": acceptance})

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        self._free = unconstrain(self._target.table, values)

    def _run(self, count: int, learning_rate: float) -> tuple[Array, Array, Array]:
        target = self._target
        out = np.empty((count, len(target.table))), np.empty(count), np.empty(count)
        gradient_moves.sweeps(
            target.function, target.arrays, self._charts, self._free, learning_rate, self._rng, out
        )
        return out

    def _chart(self, shapes: list[tuple[Array, Array]]) -> None:
        centres = floats([centre for centre, _ in shapes])
        # Triangular factors make a jump keep the direction of each parameter.
        uppers = [np.linalg.qr(factor.T, mode="r") for _, factor in shapes]
        factors = floats([upper.T * np.sign(np.diag(upper)) for upper in uppers])
        determinants = floats(np.linalg.slogdet(factors)[1])
        inverses = floats(np.linalg.inv(factors))
        self._charts = Charts(centres, factors, inverses, determinants, self._steps)

    def _find_modes(self) -> None:
        """Give each mode that matters a chart, and move to the one that the start leads to."""
        starts = [self._target.values(self._free), *self._other_starts()]
        peaks = [self._target.climb(start) for start in starts]
        least = max(peak.log_mass for peak in peaks) - _NEGLIGIBLE
        kept: list[Peak] = []
        for peak in sorted(peaks, key=lambda peak: -peak.height):
            gaps = (np.linalg.solve(each.factor, peak.centre - each.centre) for each in kept)
            if peak.log_mass >= least and all(gap @ gap > 2 for gap in gaps):
                kept.append(peak)
        self._steps = np.full(len(kept[:_MOST_CHARTS]), 0.3)
        self._chart([(peak.centre, peak.factor) for peak in kept[:_MOST_CHARTS]])
        self._free = floats((peaks[0] if peaks[0].log_mass >= least else kept[0]).centre)

    def _refit(self, free: Array, visited: Array) -> None:
        """Move each chart towards its draws in a window, by as much as they moved."""
        shapes = []
        for chart, (centre, factor) in enumerate(zip(*self._charts[:2], strict=True)):
            white = (free[visited == chart] - centre) @ self._charts.inverse[chart].T
            moves = np.count_nonzero(np.diff(white, axis=0).any(axis=1))
            if moves > 3:
                trust = moves / (moves + 3 * centre.size)
                spread = trust * np.atleast_2d(np.cov(white.T)) + (1 - trust) * np.eye(centre.size)
                centre = centre + factor @ white.mean(axis=0)
                factor = factor @ np.linalg.cholesky(spread)
            shapes.append((centre, factor))
        self._chart(shapes)
