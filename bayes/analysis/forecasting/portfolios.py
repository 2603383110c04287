"""A portfolio's weights, and its returns a day at a time."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from econbayes.bayes.results.fit import Fit, kept_draws
from econbayes.models.core.components.covariances import PARTICLES, CovarianceProblem
from econbayes.models.core.components.filtering import Simulation
from econbayes.models.core.errors import InputError, unknown
from econbayes.samplers.numerics.compilation import Array, Generator

type Weights = Mapping[str, float] | pd.Series | ArrayLike

_DRAWS = 500


def as_weights(given: Weights, names: Sequence[str]) -> Array:
    """One for each series. Those that are not named get none."""
    if isinstance(given, Mapping | pd.Series):
        by_name = {str(name): weight for name, weight in given.items()}
        for name in (name for name in by_name if name not in names):
            raise unknown("series", name, names)
        given = [by_name.get(name, 0.0) for name in names]
    try:
        weights = np.array(given, dtype=float)
    except (TypeError, ValueError):
        weights = np.array(np.nan)
    if weights.shape != (len(names),) or not np.isfinite(weights).all() or not weights.any():
        raise InputError(
            f"weights must be finite numbers, not all zero: by name, as in {{{names[0]!r}: 1}}, or "
            f"a list of {len(names)}."
        )
    return weights


class PortfolioFilter:
    """A :class:`.Filter` of one portfolio. A day's ``inputs`` are all the series' returns on it."""

    def __init__(self, fit: Fit, weights: Array, rng: Generator) -> None:
        problem, self._weights = cast(CovarianceProblem, fit.problem), weights
        particles = 1 if problem.exact else 2 * PARTICLES
        self._state = problem.last(*kept_draws(fit, _DRAWS), particles, rng)
        self.law = self._state.law

    def simulate(self, inputs: Array, paths: int, rng: Generator) -> Simulation:
        """The next day, with a path for each particle. It does not look at the inputs."""
        sd = np.sqrt(self._state.variance(self._weights))[None]
        return Simulation((self._state.draw(rng) @ self._weights)[None], 0 * sd, sd)

    def update(self, returns: Array, inputs: Array, rng: Generator) -> tuple[Array, Array]:
        sd = np.sqrt(self._state.variance(self._weights))
        logs = self.law.log_density(returns[0] / sd) - np.log(sd)
        total = np.logaddexp.reduce(logs, axis=1, keepdims=True)
        self._state.absorb(inputs[0], rng)
        effective = 1 / np.exp(2 * (logs - total)).sum(axis=1, keepdims=True)
        return total - np.log(sd.shape[1]), effective
