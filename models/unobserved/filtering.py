"""A Kalman filter for each row of values, in each particle of its volatilities."""

from collections.abc import Mapping, Sequence

import numpy as np

from econbayes.samplers.numerics.compilation import Array, Generator
from econbayes.samplers.numerics.vector_math import LOG_2PI
from econbayes.samplers.numerics.weighted import systematic
from ..core.components.log_variance import LogVariance
from ..core.components.outcome import Before, NextDate, OutcomeFilter
from .layout import Layout

_MOST_NUMBERS = 20_000_000  # In all the particles' covariances.
_SURPRISE, _WIDE = 3.0, 3.0  # After an error of so many sds, half the shocks are so much wider.


class ComponentsFilter(OutcomeFilter):
    """Arrays begin with (row of values, particle). ``columns`` are those of the regressors used."""

    def __init__(
        self,
        layout: Layout,
        named: Mapping[str, Array],
        processes: Sequence[LogVariance],
        columns: Array,
        before: Before,
        particles: int,
    ) -> None:
        super().__init__(rows := len(named["start"]), before)
        self._layout, self._states, self._columns = layout, layout.states(named), columns
        count = max(min(particles, _MOST_NUMBERS // (rows * layout.size**2)), min(particles, 8))
        places = zip((layout.gap, 0), processes, strict=True)
        self._volatile = [
            (place, named[each.names[1]][:, None], named[each.names[2]][:, None])
            for place, each in places
            if each.varying
        ]
        self._mean = np.repeat(self._states.start[:, None], count, axis=1)
        self._covariance = np.zeros((rows, count, layout.size, layout.size))
        self._h, self._logs = np.zeros((rows, count, len(self._volatile))), np.zeros((rows, count))

    def _moved(self, h: Array, shocks: Array) -> tuple[Array, Array]:
        """The next log volatilities, and the variances of all shocks."""
        h, variances = h.copy(), np.repeat(self._states.variances[:, None], h.shape[1], axis=1)
        for i, (place, rho, gamma) in enumerate(self._volatile):
            h[..., i] = rho * h[..., i] + gamma * shocks[..., i]
            variances[..., place] *= np.exp(np.minimum(h[..., i], 300.0))
        return h, variances

    def _ahead(self, mean: Array, covariance: Array) -> tuple[Array, Array]:
        """Before the next shocks."""
        if self._layout.size == 1:
            return mean, covariance
        step = self._states.transition
        return mean @ step.mT, step[:, None] @ covariance @ step[:, None].mT

    def _fixed(self, x: Array) -> Array:
        return np.sum(x * self._states.coefficients[:, None], axis=-1)

    def _absorb(self, y: Array, x: Array, scored: Array, rng: Generator) -> tuple[Array, Array]:
        out, x, own = (
            np.zeros((2, self._rows, len(y))),
            x[:, self._columns],
            np.arange(self._layout.size),
        )
        for t, z in enumerate(self._layout.loadings(x)):
            mean, covariance = self._ahead(self._mean, self._covariance)
            error, shocks = y[t] - self._fixed(x[t]) - mean @ z, rng.standard_normal(self._h.shape)
            known, weights = (link := covariance @ z) @ z, np.r_[z**2, 1.0]
            if self._volatile and scored[t]:
                usual = known + self._moved(self._h, 0 * shocks)[1] @ weights
                self._widen(np.mean(error**2, 1) > _SURPRISE**2 * usual.mean(1), shocks, rng)
            self._h, variances = self._moved(self._h, shocks)
            covariance[..., own, own] += variances[..., :-1]
            self._mean, self._covariance, out[1, :, t] = mean, covariance, self._logs.shape[1]
            if scored[t]:
                link, variance = link + variances[..., :-1] * z, known + variances @ weights
                gain = link / variance[..., None]
                mean += gain * error[..., None]
                covariance -= gain[..., None] * link[..., None, :]
                logs = -0.5 * (LOG_2PI + np.log(variance) + error**2 / variance)
                out[:, :, t] = self._weigh(np.where(logs > -1e300, logs, -1e300), rng)
        return np.where(out[0] > -1e299, out[0], -np.inf), out[1]

    def _widen(self, rows: Array, shocks: Array, rng: Generator) -> None:
        """So that some particles can follow a jump in volatility. The weights undo it."""
        if rows.any():
            own = shocks[rows] * np.where(rng.random(shocks[rows].shape) < 0.5, _WIDE, 1.0)
            odds = 0.5 * own**2 * (1 - _WIDE**-2) - np.log(_WIDE)
            shocks[rows] = own
            self._logs[rows] -= np.sum(np.logaddexp(0.0, odds) - np.log(2), axis=2)

    def _weigh(self, logs: Array, rng: Generator) -> tuple[Array, Array]:
        """The log of the mean weight, and the effective number of particles."""
        logs, count = logs + self._logs, logs.shape[1]
        weights = np.exp(logs - (top := logs.max(axis=1, keepdims=True)))
        mean = top + np.log(weights.mean(axis=1, keepdims=True))
        self._logs, effective = logs - mean, weights.sum(axis=1) ** 2 / np.sum(weights**2, axis=1)
        if (rows := np.flatnonzero(effective < 0.6 * count)).size:
            parents = rows[:, None], systematic(weights[rows], count, rng)
            for each in (self._mean, self._covariance, self._h):
                each[rows] = each[parents]
            self._logs[rows] = 0.0
        return mean[:, 0], effective

    def _paths(self, paths: int, rng: Generator) -> NextDate:
        """The first date has its law given the particle, and later ones theirs given the states."""
        chosen = np.arange(self._rows)[:, None], systematic(np.exp(self._logs), paths, rng)
        h, state, pending = self._h[chosen], self._mean[chosen], list[Array]()
        mean, covariance = self._ahead(self._mean, self._covariance)

        def next_date(x: Array) -> tuple[Array, Array, Array]:
            nonlocal h, state
            h, variances = self._moved(h, rng.standard_normal(h.shape))
            z, fixed = self._layout.loadings(x := x[..., self._columns]), self._fixed(x)
            fresh = np.sum(z**2 * variances[..., :-1], axis=2) + variances[..., -1]
            shocks = np.sqrt(variances) * rng.standard_normal(variances.shape)
            if not pending:
                link = (covariance @ z[0, 0])[chosen]
                variance, centre = link @ z[0, 0] + fresh, mean[chosen] @ z[0, 0]
                error = np.sqrt(variance) * rng.standard_normal(variance.shape)
                gain = (link + variances[..., :-1] * z) / variance[..., None]
                pending.extend([z, shocks, gain, error])
                return fixed + centre + error, fixed + centre, np.sqrt(variance)
            if len(pending) > 1:  # A draw from the states' prior, moved to agree with the outcome.
                (loadings, first, gain, error), pending[1:] = pending, []
                sizes, axes = np.linalg.eigh(covariance)
                roots = axes * np.sqrt(np.maximum(sizes, 0.0))[..., None, :]
                normals = rng.standard_normal((*state.shape, 1))
                drawn = (roots if roots.shape[1] == 1 else roots[chosen]) @ normals
                drawn = drawn[..., 0] + first[..., :-1]
                missed = error - np.sum(loadings * drawn, axis=2) - first[..., -1]
                state = mean[chosen] + drawn + gain * missed[..., None]
            state = state @ self._states.transition.mT
            centre = fixed + np.sum(z * state, axis=2)
            state = state + shocks[..., :-1]
            return fixed + np.sum(z * state, axis=2) + shocks[..., -1], centre, np.sqrt(fresh)

        return next_date
