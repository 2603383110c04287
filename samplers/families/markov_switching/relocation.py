"""Take a break away and put it anywhere else, with new coefficients and variances.

A Gibbs sweep moves a break only as far as the present regimes fit on both sides, so it would stay
at the first change that it meets. The transitions are integrated out: draw them next.
"""

import math

import numpy as np

from econbayes.samplers.mcmc import linear_conditional
from econbayes.samplers.mcmc.linear_conditional import log_prior
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, kernel
from econbayes.samplers.numerics.small_algebra import log_determinant, solve_lower, solve_upper
from econbayes.samplers.numerics.vector_math import copy
from .conditionals import Priors, moves, regression, shocks
from .lagged_regimes import log_probability
from .likelihood import Sample, split

_NEVER = 0.1  # The chance of proposing that a break is yet to come.


@kernel
def relocate(rng: Generator, sample: Sample, priors: Priors, values: Array, path: Array) -> None:
    first, slots = len(sample.digits) + 1, sample.regimes - 1
    chosen, room = int(rng.random() * slots), path.size - first
    date = path.size if rng.random() < _NEVER else first + int(rng.random() * room)
    if date < path.size and path[date] > path[date - 1]:
        return
    new, trial = path.copy(), values.copy()
    for t in range(first, path.size):
        new[t] += int(t >= date) - int(path[t] > chosen)
    # From a break yet to come to one with a date, the proposal's odds are these.
    odds = (slots - min(path[-1], new[-1])) * (1 - _NEVER) / room / _NEVER
    ratio = (path[-1] - new[-1]) * math.log(odds) if path[-1] != new[-1] else 0.0
    ratio += _log_weight(rng, sample, priors, trial, new, np.True_)
    if math.log(rng.random()) < ratio - _log_weight(rng, sample, priors, values, path, np.False_):
        copy(trial, values)
        copy(new, path)


@kernel
def _log_weight(
    rng: Generator, sample: Sample, priors: Priors, values: Array, path: Array, fresh: np.bool_
) -> float:
    """The joint density over that of the proposal given the path. ``fresh`` draws from it first."""
    parts, rough, prior = split(values, sample), values.copy(), priors.coefficients
    guess = split(rough, sample)
    for j in range(sample.variance_sets):
        guess.variances[j] = priors.stand_ins[j, 1] / priors.stand_ins[j, 0]
    factor, linear = regression(sample, guess, path)
    if not linear_conditional.factorise(prior, factor, linear):
        return np.nan
    solve_lower(factor, linear)
    solve_upper(factor, linear)
    copy(linear, rough)
    (counts, squares), total = shocks(sample, guess, path), 0.0
    for j in range(counts.size):
        if priors.variances[j].kind != prior_table.FIXED:
            shape = priors.stand_ins[j, 0] + max(counts[j] - linear.size / counts.size, 0.0) / 2
            scale = priors.stand_ins[j, 1] + squares[j] / 2
            if fresh:
                parts.variances[j] = scale / rng.standard_gamma(shape)
            total -= shape * math.log(scale) - math.lgamma(shape) - scale / parts.variances[j]
            total += (shape + 1) * math.log(parts.variances[j])
    factor, linear = regression(sample, parts, path)
    if not linear_conditional.factorise(prior, factor, linear):
        return np.nan
    if fresh:
        linear_conditional.propose(rng, prior, factor, linear, values[: linear.size])
    solve_lower(factor, linear)
    for i in range(linear.size):
        for j in range(i, linear.size):
            linear[i] -= factor[j, i] * values[j]
        total += 0.5 * linear[i] ** 2
    counts, squares = shocks(sample, parts, path)
    for j in range(counts.size):
        total -= 0.5 * (counts[j] * math.log(parts.variances[j]) + squares[j] / parts.variances[j])
    total += log_prior(prior.table, values) + log_prior(priors.variances, parts.variances)
    return total - 0.5 * log_determinant(factor) + _log_path(sample, priors, values, path)


@kernel
def _log_path(sample: Sample, priors: Priors, values: Array, path: Array) -> float:
    counts, transition, total = moves(sample, path), split(values, sample).transition, 0.0
    for i in range(sample.regimes - 1):
        a, b = priors.concentration[i, i], priors.concentration[i, i + 1]
        stays, leaves = counts[i, i], counts[i, i + 1]
        if a > 0.0:
            total += math.lgamma(a + stays) + math.lgamma(b + leaves)
            total -= math.lgamma(a + b + stays + leaves)
        else:
            total += stays * log_probability(transition[i, i])
            total += leaves * log_probability(transition[i, i + 1])
    return total
