"""An unbiased estimate of an evidence, by Neal's (2001) annealed importance sampling.

In the coordinates of :mod:`.path_moves` the posterior p is nearly the standard normal q. A run
starts from q and moves through the laws q^(1 − β) p^β. Its weight is unbiased however poorly q fits
and however few the temperatures, and its variance falls as their number grows.
"""

import math
from abc import ABC, abstractmethod
from typing import cast

import numpy as np

from ..mcmc.adaptation import robbins_monro
from ..numerics.compilation import Array, Generator, kernel
from ..numerics.prior_table import unconstrain
from ..numerics.vector_math import LOG_2PI, copy, dot, fill_normal
from .path_chain import PathChain
from .path_model import Density, StateSpace
from .path_moves import State, Target, Whitening, evaluate, kick_and_rotate

_ANGLE, _ACCEPTANCE, _MOST_STEPS = 1.3, 0.85, 24
_MODE = cast(int, np.int64(0))  # Numba would compile anew for a Python literal.
_TRIALS = 120  # Moves that tune the step.


class Discrete(ABC):
    """Further variables, which a density reads from its data. Both methods return their log q."""

    @abstractmethod
    def start(self, data: Array, rng: Generator) -> float:
        """Draw them from q."""

    @abstractmethod
    def move(self, data: Array, values: Array, paths: Array, heat: float, rng: Generator) -> float:
        """Draw them under q^(1 − heat) p^heat."""


class Annealer:
    """q has the moments of posterior ``draws``, and each path's ``sites`` from a tuned chain."""

    def __init__(
        self,
        model: StateSpace,
        table: Array,
        draws: Array,
        sites: Array,
        rng: Generator,
        discrete: Discrete | None = None,
    ) -> None:
        free = unconstrain(table, draws)
        centre, self._model, self._table = free.mean(axis=0), model, table
        covariance = (free - centre).T @ (free - centre) / len(free)
        covariance += np.diag(1e-10 * np.diag(covariance) + 1e-300)
        self._shape, self._sites, self._discrete = (centre, covariance), sites, discrete
        self._step, run = 0.3, self._run(rng)
        run.anneal(_TRIALS // 2, self._step)
        for trial in range(_TRIALS):
            excess = run.move(1.0, self._step) - _ACCEPTANCE
            self._step = robbins_monro(self._step, excess, 2 / (trial + 5) ** 0.8, 1e-3, _ANGLE / 2)

    def log_weights(self, count: int, temperatures: int, rng: Generator) -> Array:
        return self.runs(count, temperatures, rng)[0]

    def runs(self, count: int, temperatures: int, rng: Generator) -> tuple[Array, Array]:
        """Log weights, and the values at the end of each run: a weighted posterior sample."""
        run = self._run(rng)
        found = [(run.anneal(temperatures, self._step), run.current()[0]) for _ in range(count)]
        return np.array([each[0] for each in found]), np.array([each[1] for each in found])

    def _run(self, rng: Generator) -> "_Run":
        """With scratch space of its own, so that threads may share the annealer."""
        run = _Run(
            self._model._replace(data=self._model.data.copy()), self._table, np.empty(0), rng
        )
        run.prepare(*self._shape, self._sites, self._discrete)
        return run


class _Run(PathChain):
    def prepare(
        self, centre: Array, covariance: Array, sites: Array, discrete: Discrete | None
    ) -> None:
        self._set_metric(centre, covariance)
        paths = self._own_paths()
        paths.precision[:], paths.linear[:] = sites.swapaxes(0, 1)
        self._discrete, self._log_q, self._gap = discrete, 0.0, 0.0

    def anneal(self, temperatures: int, step: float) -> float:
        """The log weight of one run. Temperatures crowd near zero, where p is roughest."""
        self._state.position[:] = self._rng.standard_normal(self._state.position.size)
        if self._discrete:
            self._log_q = self._discrete.start(self._model.data, self._rng)
        self._refresh()
        total, before = self._target.free.size * LOG_2PI / 2, 0.0
        for heat in (np.arange(1, temperatures + 1) / temperatures) ** 1.5:
            total, before = total + (heat - before) * (self._gap - self._log_q), heat
            if not math.isfinite(total):
                return -math.inf
            self.move(heat, step)
        return total

    def move(self, heat: float, step: float) -> float:
        """One trajectory, and any discrete variables. Returns the chance of acceptance."""
        step *= 1 - 0.5 * self._rng.random() ** 3
        steps, given = min(math.ceil(_ANGLE / step), _MOST_STEPS), (self._whitening, self._state)
        self._gap, chance = _tempered(
            self._density, self._target, *given, self._gap, heat, step, steps, self._rng
        )
        if self._discrete:
            self._log_q = self._discrete.move(self._model.data, *self.current(), heat, self._rng)
            self._refresh()
        return chance

    def _refresh(self) -> None:
        w = self._state.position
        self._gap = self._evaluate() + 0.5 * float(w @ w)


@kernel
def _tempered(
    density: Density,
    target: Target,
    whitening: Whitening,
    state: State,
    gap: float,
    heat: float,
    step: float,
    steps: int,
    rng: Generator,
) -> tuple[float, float]:
    """A Hamiltonian move, from a point where ln p + wᵀw / 2 is ``gap``. Returns the new one."""
    w, force, p, new = state.proposed_position, state.proposed_force, state.momentum, 0.0
    copy(state.position, w)
    copy(state.force, force)
    fill_normal(rng, p)
    energy = 0.5 * (dot(p, p) + dot(w, w)) - heat * gap
    for n in range(steps):
        kick_and_rotate(w, p, force, heat * step * (1.0 if n else 0.5), step)
        new = evaluate(density, target, whitening, _MODE, w, force, np.False_)
        if new == -np.inf:
            return gap, 0.0
    kick_and_rotate(w, p, force, 0.5 * heat * step, 0.0)
    new += 0.5 * dot(w, w)
    change = energy - 0.5 * (dot(p, p) + dot(w, w)) + heat * new
    if not -rng.standard_exponential() < change:
        return gap, math.exp(change) if change < 0 else 0.0
    copy(w, state.position)
    copy(force, state.force)
    return new, math.exp(min(change, 0.0))
