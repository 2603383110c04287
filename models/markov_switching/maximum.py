"""Maximum likelihood, from several starts.

A regime's variance can shrink onto one row, where the likelihood has no bound. The highest peak
that is not of that kind is preferred.
"""

import numpy as np

from econbayes.samplers.families.markov_switching import likelihood
from econbayes.samplers.families.markov_switching.conditionals import Priors
from econbayes.samplers.families.markov_switching.likelihood import Sample
from econbayes.samplers.mcmc.likelihood import Likelihood
from econbayes.samplers.mcmc.modes import Posterior
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, floats
from econbayes.samplers.numerics.quasi_newton import minimise

_COLLAPSED = 1e-4  # Of a variance, as a share of the usual one.


def maximum(sample: Sample, priors: Priors, starts: Array, scale: float) -> Array:
    """Of the kernels' values. Each row's moves are sought as odds against staying."""
    k, count = sample.regimes, int(sample.scored.sum())
    free = (priors.concentration > 0) & ~np.eye(k, dtype=bool)
    moves = starts[:, -k * k :].reshape(-1, k, k)
    moves = moves / (moves.diagonal(0, 1, 2)[..., None] if free.any() else 1.0)
    odds, starts = (
        np.zeros(k * k, prior_table.ROW),
        np.hstack([starts[:, : -k * k], moves.reshape(-1, k * k)]),
    )
    odds["kind"], odds["a"] = (
        np.where(free.ravel(), prior_table.FLAT, prior_table.FIXED),
        moves[0].ravel(),
    )
    odds["upper"] = np.inf
    table = np.r_[priors.coefficients.table, priors.variances, priors.ar.table, odds].astype(
        odds.dtype
    )
    cost = Posterior(Likelihood(likelihood.log_likelihood, sample), table, 0.0).cost
    spreads = np.full(len(table), np.sqrt(2 * k / count))
    sizes = np.tile(np.sqrt(np.sum(sample.x**2, axis=0) / scale / k), sample.coefficient_sets)
    plain = ~prior_table.is_bounded(priors.coefficients.table)
    spreads[: sizes.size][plain], spreads[-k * k :] = 1 / sizes[plain], 0.4
    factor = np.diag(spreads[prior_table.is_free(table)])

    def values(point: Array) -> Array:
        return prior_table.constrain_rows(table, floats(point[None]))[0][0]

    def rank(peak: tuple[Array, float]) -> tuple[bool, float]:
        variances = likelihood.split(values(peak[0]), sample).variances
        return bool(variances.min() < _COLLAPSED * scale), peak[1]

    points = prior_table.unconstrain(table, starts)
    best = min((minimise(cost, point, factor, 3e-3, 100) for point in points), key=rank)
    found = values(minimise(cost, best[0], factor, 1e-11)[0])
    transition = likelihood.split(found, sample).transition
    transition /= transition.sum(axis=1, keepdims=True)
    return found
