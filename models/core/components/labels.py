"""Parts whose labels are arbitrary, such as regimes, so that the posterior has copies."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from econbayes.samplers.numerics.compilation import Array, Generator
from ..contract import Problem

_SAMPLE, _ROUNDS = 1000, 6


def cheapest_order(costs: Array) -> Array:
    """For each matrix of costs by label and part, the part that takes each label."""
    order = costs.argmin(axis=2)
    for row in np.flatnonzero((np.sort(order, axis=1) != np.arange(order.shape[1])).any(axis=1)):
        order[row] = linear_sum_assignment(costs[row])[1]
    return order


class Labelling:
    """One copy, learnt from traits by (draw, part, trait): each label's means and variances."""

    def __init__(self, traits: Array) -> None:
        traits = traits[:: len(traits) // _SAMPLE + 1]
        least = 1e-10 * traits.var(axis=(0, 1)) + 1e-300
        fits = []
        for first in range(traits.shape[2]):  # Each trait in turn gives a first order.
            order = np.argsort(traits[..., first], axis=1)
            for _ in range(_ROUNDS):
                ordered = np.take_along_axis(traits, order[..., None], axis=1)
                self.centre, self.variance = ordered.mean(axis=0), ordered.var(axis=0) + least
                if np.array_equal(order, order := self.order(traits)):
                    break
            fits.append((np.log(self.variance).sum(), self.centre, self.variance))
        _, self.centre, self.variance = min(fits, key=lambda each: each[0])

    def order(self, traits: Array) -> Array:
        """For each draw, the part that takes each label."""
        with np.errstate(all="ignore"):
            costs = [
                (traits - c) ** 2 @ (1 / v) for c, v in zip(self.centre, self.variance, strict=True)
            ]
        return cheapest_order(np.nan_to_num(np.stack(costs, axis=1), nan=1e100).clip(max=1e100))

    def sort_by(self, keys: Array) -> None:
        """Number the labels by a key for each."""
        order = np.argsort(keys, kind="stable")
        self.centre, self.variance = self.centre[order], self.variance[order]


class OneCopy:
    """The integrand on the rows that ``inside`` flags, times the number of such regions."""

    method = "importance, over every labelling"

    def __init__(
        self, problem: Problem, inside: Callable[[Array], Array], log_copies: float
    ) -> None:
        self.space, self.observed, self.exact = problem.space, problem.observed, problem.exact
        self._problem, self._inside, self._log_copies = problem, inside, log_copies

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        inside, logs = self._inside(values), np.full(len(values), -np.inf)
        logs[inside] = self._problem.log_likelihood(values[inside], rng, particles)
        return logs + self._log_copies
