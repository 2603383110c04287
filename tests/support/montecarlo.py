"""Comparisons in Monte Carlo standard errors."""

import numpy as np
from scipy import stats

from econbayes.bayes.results.diagnostics import mixing, scalars

FALSE_ALARM = 1e-4  # For one test, over all of its comparisons.


def limit(comparisons):
    """The z score that correct code passes in all but FALSE_ALARM of runs."""
    return stats.norm.isf(FALSE_ALARM / 2 / comparisons)


def assert_within_error(estimate, expected, *errors):
    """The difference is within the limit, in units of the errors combined."""
    z = (np.asarray(estimate) - expected) / np.sqrt(sum(np.square(e) for e in errors))
    assert np.all(np.abs(z) < limit(z.size)), f"{estimate} is not {expected}: z = {z}"


def _compared(fit, invariants):
    if invariants is None:
        return scalars(fit.problem.monitored(fit.idata["posterior"].to_dataset()))
    found = invariants(fit.problem, np.concatenate(fit.values))
    return list(found), [x.reshape(len(fit.values), -1) for x in found.values()]


def assert_same_posterior(first, second, invariants=None):
    """Two fits agree in the location and spread of every monitored scalar, taken as ranks.

    Where the data barely tell labels apart, each fit aligns its draws in its own way, and only a
    case's ``invariants`` compare.
    """
    (labels, a), (_, b) = (_compared(fit, invariants) for fit in (first, second))
    scores = {}
    for label, x, y in zip(labels, a, b, strict=True):
        pooled = np.sort(np.concatenate([x.ravel(), y.ravel()]))
        if pooled[0] == pooled[-1]:
            continue
        ranks = [np.searchsorted(pooled, each) / pooled.size - 0.5 for each in (x, y)]
        for power, what in ((1, "location"), (2, "spread")):
            u, v = (each**power for each in ranks)
            errors = [mixing(each[None], "mcse_mean")["mcse_mean"][0] for each in (u, v)]
            scores[f"{what} of {label}"] = (u.mean() - v.mean()) / np.hypot(*errors)
    assert_scores(scores)


def failing(scores):
    """The z scores, by name, that are beyond the limit."""
    return {name: z for name, z in scores.items() if not abs(z) < limit(len(scores))}


def assert_scores(scores):
    assert scores
    assert not failing(scores), failing(scores)
