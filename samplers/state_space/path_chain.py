"""The chain for models with latent paths: learns each mode's whitening, then sweeps in them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ..mcmc.adaptation import AdaptiveChain, Window, robbins_monro
from ..mcmc.chain import Draws
from ..numerics.compilation import Array, Generator, floats, in_place, pointer
from ..numerics.naming import named
from ..numerics.prior_table import constrain_rows, is_bounded, is_free, unconstrain
from .gaussian_path import Path
from .path_model import DENSITY, StateSpace
from .path_moves import Record, State, Target, Whitening, draw_mode, evaluate, sweeps

_ACCEPTANCE = 0.8
_LONGEST_STEP = 0.9
_MOST_LEAPFROG_STEPS = 48


class Mirror(NamedTuple):
    """A second mode, in which values and paths have exchanged their roles."""

    exchange: Callable[[Array], Array]  # Values in one mode, as they would be in the other.
    values: Sequence[int]  # The value that takes over each one's role.
    paths: Sequence[int]  # The same for the paths.


class PathChain(AdaptiveChain):
    """A chain for ``model`` under the priors in ``table``. It begins at ``start``.

    ``information`` is a rough precision matrix of the last values, where these are coefficients
    whose units and collinearity warm-up must know.
    """

    def __init__(
        self,
        model: StateSpace,
        table: Array,
        start: Array,
        rng: Generator,
        mirror: Mirror | None = None,
        information: Array | None = None,
    ) -> None:
        self._model, self._start, self._rng, self._mirror = model, start, rng, mirror
        self._density, self._information = pointer(model.density, DENSITY), information
        slots = np.flatnonzero(is_free(table))
        size, modes, rows = len(slots), 2 if mirror else 1, len(model.paths) - model.integrated
        z = np.zeros((len(model.paths), model.observations))
        scratch = np.zeros(size), np.zeros(len(table)), np.zeros(len(table)), np.zeros((2, size))
        self._target = Target._make([table, model.data, model.options, *scratch, slots, z, 0 * z])
        self._whitening = Whitening(
            centre=np.zeros((modes, size)),
            factor=np.zeros((modes, size, size)),
            inverse=np.zeros((modes, size, size)),
            log_determinant=np.zeros(modes),
            order=np.array([range(rows), mirror.paths] if mirror else [range(rows)], np.int64),
            work=np.stack([model.new_work()] * modes),
            step_size=np.zeros(modes),
            leapfrog_steps=np.zeros(modes, np.int64),
        )
        self._state = named(State, np.zeros((len(State._fields), size + rows * z.shape[1])))
        self._mode = self._done = 0
        self._sums = np.zeros((4, len(model.levels), model.observations))

    @property
    def stride(self) -> int:
        cost = self._target.z.size * self._whitening.leapfrog_steps.sum() + 200
        return max(1, int(5_000_000 // cost))

    def warm_up(self, sweeps: int) -> Iterator[float]:
        self._begin(0, self._start, self._first_covariance())
        yield from self._run_windows(sweeps - sweeps // 2 if self._mirror else sweeps)
        if self._mirror:
            # The second mode starts as the mirror of the first, so the two cannot coincide.
            position, factor = (
                self._state.position.copy(),
                self._whitening.factor[0, self._roles(1)],
            )
            centre = constrain_rows(self._target.table, self._whitening.centre[:1])[0][0]
            self._begin(1, self._mirror.exchange(centre), factor @ factor.T)
            yield from self._run_windows(sweeps // 2)
            self._mode, self._state.position[:] = 0, position

    def draw(self, keep: Array) -> Draws:
        self._mode, record = self._sweep(self._whitening, self._mode, keep)
        self._done += len(keep)
        latent = {name: record.paths[:, i] for i, name in enumerate(self._model.paths)}
        return Draws(record.values, latent, {"acceptance_rate": record.acceptance})

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        free = unconstrain(self._target.table, values)
        self._mode = draw_mode(self._whitening, free, self._rng)
        for work, name in zip(self._whitening.work[self._mode], self._model.paths, strict=True):
            named(Path, work).state[:] = latent[name]
        self._whiten(free)

    def current(self) -> tuple[Array, Array]:
        """The values and the log-variance paths, also between the sweeps of a warm-up.

        A larger sampler may read them, and then write new data into the model's array.
        """
        self._evaluate()
        return self._target.values.copy(), self._own_paths().state.copy()

    @property
    def sites(self) -> Array:
        """By path: their precisions and linear terms."""
        paths = self._own_paths()
        return np.stack([paths.precision, paths.linear], axis=1)

    def sites_around(self, draws: Array, sweeps: int) -> Array:
        """The same after a warm-up of this chain, which must be new, among posterior ``draws``."""
        free = unconstrain(self._target.table, draws)
        covariance = np.atleast_2d(np.cov(free.T)) if free.size else np.empty((0, 0))
        self._begin(0, self._start, covariance + np.diag(1e-6 * np.diag(covariance) + 1e-12))
        for _ in self._run_windows(sweeps):
            pass
        return self.sites

    def _own_paths(self) -> Path:
        work = self._whitening.work[self._mode, : len(self._model.levels)]
        return named(Path, work.swapaxes(0, 1))

    def _sweep(self, whitening: Whitening, mode: int, keep: Array) -> tuple[int, Record]:
        values = np.empty((len(keep), len(self._target.table)))
        paths = np.empty((np.count_nonzero(keep), *self._target.z.shape))
        record, target = Record(keep, values, paths, np.empty(len(keep))), self._target
        place = mode, self._done, self._state
        return sweeps(self._density, target, whitening, *place, self._rng, record), record

    def _evaluate(self, whiten: bool = False) -> float:
        point = self._mode, self._state.position, self._state.force
        return evaluate(self._density, self._target, self._whitening, *point, np.bool_(whiten))

    def _whiten(self, free: Array) -> None:
        """Set the position from free parameters and from the paths in the mode's work."""
        offset = free - self._whitening.centre[self._mode]
        self._state.position[: free.size] = self._whitening.inverse[self._mode] @ offset
        self._evaluate(whiten=True)
        self._target.z.fill(0.0)
        # A path whose variance has all but vanished no longer determines its noise.
        noise = self._state.position[free.size :]
        lost = ~(np.abs(noise) < 1e3)
        noise[lost] = self._rng.standard_normal(np.count_nonzero(lost))

    def _first_covariance(self) -> Array:
        table, slots = self._target.table, self._target.slots
        covariance = np.eye(len(slots)) * 10 / (self._model.observations + 100)
        if self._information is not None:
            rows = slots - (len(table) - len(self._information))
            # A bounded coefficient moves on a logit scale, where its unit does not matter.
            known = (rows >= 0) & ~is_bounded(table[slots])
            precision = self._information[np.ix_(rows[known], rows[known])]
            sizes = np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
            ridge = 1e-12 * np.eye(len(sizes))
            covariance[np.ix_(known, known)] = np.linalg.inv(precision / sizes + ridge) / sizes
        return covariance

    def _begin(self, mode: int, start: Array, covariance: Array) -> None:
        self._mode, free = mode, unconstrain(self._target.table, start)
        self._model.find_sites(floats(start), self._whitening.work[mode])
        self._set_metric(free, covariance)
        self._set_step_size(0.3)
        self._state.position[:] = self._rng.standard_normal(self._state.position.size)
        self._state.position[: free.size] = 0.0

    def _roles(self, mode: int) -> list[int]:
        """The free coordinates in the order of their roles."""
        slots = list(self._target.slots)
        roles = self._mirror.values if mode and self._mirror else slots
        return [slots.index(i) for i in roles if i in slots]

    def _set_step_size(self, step: float) -> None:
        self._whitening.step_size[self._mode] = step
        # Steps shorten as the fourth root of the length of the series. Trajectories shorten
        # with them, which keeps the time of a sweep linear in that length.
        length = self._model.angle / max(1.0, self._model.observations / 1000) ** 0.25
        steps = min(math.ceil(length / step), _MOST_LEAPFROG_STEPS)
        self._whitening.leapfrog_steps[self._mode] = self._model.steps or steps

    def _set_metric(self, centre: Array, covariance: Array) -> None:
        # Factorising in the order of roles makes the same w mean the same thing in both modes.
        mode, order, whitening = self._mode, self._roles(self._mode), self._whitening
        lower = np.linalg.cholesky(covariance[np.ix_(order, order)])
        whitening.centre[mode], whitening.factor[mode, order] = centre, lower
        whitening.inverse[mode] = np.linalg.inv(whitening.factor[mode])
        whitening.log_determinant[mode] = np.log(np.diag(lower)).sum()

    def _window_stride(self, window: Window) -> int:
        return 1

    def _explore(self, window: Window, done: int, count: int) -> Array:
        """One sweep within the mode. Its row holds the free parameters, and their scores."""
        alone = Whitening(*(field[self._mode : self._mode + 1] for field in self._whitening))
        excess = self._sweep(alone, 0, np.ones(1, dtype=bool))[1].acceptance[0] - _ACCEPTANCE
        gain = 3 / (done + 5) ** 0.8
        self._set_step_size(robbins_monro(alone.step_size[0], excess, gain, 1e-300, _LONGEST_STEP))
        if not done:
            self._sums.fill(0.0)
        # Keeping the paths has left the scratch space at the current state.
        _add_moments(alone.work[0], self._sums)
        target, (slope, prior_score) = self._target, self._target.derivatives
        return np.array([[target.free, prior_score + slope * target.d_values[target.slots]]])

    def _adapt(self, window: Window, rows: Array) -> None:
        """Fit the whitening to a window's draws, and keep the state where it is."""
        if window.last or window.length < 8:
            return
        self._evaluate()
        free, factor = self._target.free.copy(), self._whitening.factor[self._mode]
        if not (np.isfinite(self._sums).all() and np.isfinite(rows).all()):
            return
        if free.size:
            self._set_metric(rows[:, 0].mean(axis=0), _covariance(rows[:, 0], rows[:, 1], factor))
        _fit_sites(self._sums / len(rows), len(rows), self._own_paths())
        self._whiten(free)


def _covariance(draws: Array, scores: Array, factor: Array) -> Array:
    """The geometric mean of the draws' covariance and the inverse covariance of the scores.

    It is exact for a normal posterior, even from a few correlated draws.
    """
    ridge = np.eye(len(factor)) * len(factor) / (3 * len(draws))
    spread = np.cov(np.linalg.solve(factor, draws.T)) + ridge
    stiffness = np.cov(factor.T @ scores.T) + ridge
    lower = np.linalg.cholesky(spread)
    squares, axes = eigh(lower.T @ stiffness @ lower)
    half = factor @ lower @ axes / np.clip(squares, 1e-6, 1e8) ** 0.25
    return half @ half.T


def _fit_sites(moments: Array, count: int, paths: Path) -> None:
    """Regress each date's score on the path: by Stein's lemma, the mean curvature."""
    x, score, square, product = moments
    variance, covariance = np.maximum(square - x * x, 0.0), product - x * score
    ridge = 0.3 / count
    paths.precision[:] = np.maximum((ridge * paths.precision - covariance) / (ridge + variance), 0)
    paths.linear[:] = score + paths.precision * x


@in_place
def _add_moments(work: Array, sums: Array) -> None:
    for i in range(sums.shape[1]):
        path = named(Path, work[i])
        x, score = path.state, path.score
        for t in range(x.size):
            sums[0, i, t] += x[t]
            sums[1, i, t] += score[t]
            sums[2, i, t] += x[t] * x[t]
            sums[3, i, t] += x[t] * score[t]
