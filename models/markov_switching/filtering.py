"""What a switching model knows of the next date."""

import numpy as np
from scipy.special import softmax

from econbayes.samplers.families.markov_switching import likelihood
from econbayes.samplers.families.markov_switching.likelihood import Sample
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.numerics.weighted import systematic
from ..core.components.outcome import Before, NextDate, OutcomeFilter


class RegimeFilter(OutcomeFilter):
    """For rows of the kernels' values, whose regressors are less their ``centre``."""

    def __init__(self, values: Array, sample: Sample, centre: Array, before: Before) -> None:
        super().__init__(len(values), before)
        self._values, self._centre = floats(values), centre
        self._sample = sample._replace(y=sample.y[: sample.lags], x=sample.x[: sample.lags])
        parts = [likelihood.split(row, sample) for row in self._values]
        self._parts = likelihood.Parts(*map(np.array, zip(*parts, strict=True)))
        self._logs = floats([likelihood.first_histories(sample, p) for p in self._parts.transition])

    def _absorb(self, y: Array, x: Array, scored: Array, rng: Generator) -> tuple[Array, Array]:
        old = self._sample
        y, x = (
            np.nan_to_num(np.r_[old.y, y]),
            floats(np.nan_to_num(np.vstack([old.x, x - self._centre]))),
        )
        logs = likelihood.take_in(self._values, old._replace(y=y, x=x, scored=scored), self._logs)
        self._sample = old._replace(y=y[len(scored) :], x=x[len(scored) :], one_way=False)
        return np.where(np.isnan(logs), -np.inf, logs), np.ones(logs.shape)

    def _chances(self) -> Array:
        return softmax(self._logs, axis=1)

    def _errors(self, history: Array) -> list[Array]:
        """The latest first, given earlier regimes by (how far back, row of values, case)."""
        sample = self._sample
        return [
            sample.y[-1 - i] - self._slopes(history[min(i, len(history) - 1)]) @ sample.x[-1 - i]
            for i in range(sample.lags)
        ]

    def _slopes(self, regime: Array) -> Array:
        beta = self._parts.coefficients
        return beta[np.arange(self._rows)[:, None], np.minimum(regime, beta.shape[1] - 1)]

    def _moments(self, regime: Array, errors: list[Array], x: Array) -> tuple[Array, Array, Array]:
        """The regression's fit, and the outcome's mean and sd."""
        _, variances, ar, _ = self._parts
        fitted = np.sum(self._slopes(regime) * (x - self._centre), axis=2)
        own = np.take_along_axis(variances, np.minimum(regime, variances.shape[1] - 1), axis=1)
        return fitted, fitted + sum(ar[:, [i]] * e for i, e in enumerate(errors)), np.sqrt(own)

    def _next_law(self, x: Array, rng: Generator) -> tuple[Array, Array, Array]:
        k, digits = self._sample.regimes, self._sample.digits
        regime, history = np.arange(k).repeat(digits.shape[1]), np.tile(digits, k)
        moves = (
            regime == 0 if self._sample.one_way else self._parts.transition[:, history[0], regime]
        )
        _, mean, sd = self._moments(regime[None], self._errors(history[:, None]), x)
        return np.tile(self._chances(), k) * moves, mean, sd

    def _paths(self, paths: int, rng: Generator) -> NextDate:
        sample, rows = self._sample, np.arange(self._rows)[:, None]
        history = sample.digits[:, systematic(self._chances(), paths, rng)]
        regime, errors, held = history[0], self._errors(history), sample.one_way
        below = self._parts.transition.cumsum(axis=2)[..., :-1]

        def next_date(x: Array) -> tuple[Array, Array, Array]:
            nonlocal regime, errors, held
            moved = np.sum(rng.random((*regime.shape, 1)) > below[rows, regime], axis=2)
            regime, held = regime if held else moved, False
            fitted, mean, sd = self._moments(regime, errors, x)
            y = mean + sd * rng.standard_normal(mean.shape)
            errors = [y - fitted, *errors][: sample.lags]
            return y, mean, sd

        return next_date
