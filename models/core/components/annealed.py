"""Annealed importance sampling, as the workflow takes it."""

from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from econbayes.samplers.numerics.compilation import Array, Generator
from econbayes.samplers.state_space.annealing import Annealer
from ..contract import Problem
from ..priors.distributions import Fixed
from ..priors.parameters import Parameter, Space


def _no_factor(ends: Array) -> Array:
    return np.zeros(len(ends))


class Annealed:
    """An evidence as an integrand without parameters. Its particles are temperatures."""

    exact, method = False, "annealed importance"
    usual_se: float | None = None
    cost = 1.0

    def __init__(
        self,
        problem: Problem,
        annealer: Annealer,
        log_factor: Callable[[Array], Array] = _no_factor,
    ) -> None:
        """``log_factor`` of the annealer's values may pick one copy of the posterior for all."""
        self.log_factor = log_factor
        self.space, self.observed = Space([Parameter("none", Fixed(0.0))]), problem.observed
        self.annealer = annealer

    def without_factor(self) -> Self:
        """The factor may be zero for some runs, however many their temperatures."""
        plain = copy(self)
        plain.log_factor = _no_factor
        return plain

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        with np.errstate(all="ignore"):
            logs, ends = self.annealer.runs(len(values), particles, rng)
            return logs + self.log_factor(ends)


def pilot_stream(values: Array) -> Generator:
    """For work on draws that is given no stream. The same draws give the same one."""
    return np.random.default_rng(np.frombuffer(values[-1].tobytes(), np.uint32)[-16:])
