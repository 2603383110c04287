"""Linear restrictions among labelled parameters.

An equality determines one element from the others. An inequality cuts the prior, which is
renormalised. Chains move in its slack, in place of one element, and so never meet its edge.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from econbayes.samplers.families import sem
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, floats
from ..core.errors import InputError
from ..core.priors.laws import Law, as_table
from ..core.priors.parameters import Constraint, Space

_POSITIVE = Law(prior_table.FLAT, (), 0.0, math.inf)
_REPEATS, _NOTHING = 8, 1e-10

type Terms = dict[str, float]  # Weights by name, with the constant under "".


class Restriction(NamedTuple):
    """Its terms add up to zero, or to more."""

    text: str
    terms: Terms
    equal: bool


def substituted(terms: Terms, known: dict[str, Terms]) -> Terms:
    total: Terms = {}
    for name, weight in terms.items():
        for each, part in known.get(name, {name: 1.0}).items():
            before, added = total.get(each, 0.0), weight * part
            total[each] = before + added if abs(before + added) > _NOTHING * abs(added) else 0.0
    return {name: weight for name, weight in total.items() if weight}


def solved(equalities: Sequence[Restriction]) -> dict[str, Terms]:
    """The first name that each leaves open, in terms of names that none determines."""
    known: dict[str, Terms] = {}
    for text, written, _ in equalities:
        terms = substituted(written, known)
        if name := next(filter(None, terms), None):
            own = {each: -weight / terms[name] for each, weight in terms.items() if each != name}
            known = {k: substituted(v, {name: own}) for k, v in known.items()} | {name: own}
        elif terms:
            raise contradiction(text)
    return known


def contradiction(text: str) -> InputError:
    return InputError(f"{text} contradicts the fixed values or other restrictions. Remove it.")


class Links:
    """Affine maps from the values: to determined elements, to slacks, and to a chain's own."""

    def __init__(
        self, space: Space, determined: dict[str, Terms], inequalities: Sequence[Restriction]
    ) -> None:
        self._space, self._laws, self.texts = space, space.laws(), [r.text for r in inequalities]
        self.labels, self.determined = [*space.labels, *determined], self._rows(determined.values())
        self.slacks = self._rows([each.terms for each in inequalities])
        self._inward, self._pivots = np.eye(space.size + 1), []
        order = [slot for slot, law in enumerate(self._laws) if not law.fixed]
        order.sort(key=lambda slot: (self._laws[slot].lower > -math.inf, -slot))
        for slack in self.slacks:
            weights = np.linalg.solve(self._inward.T, slack)
            least = _NOTHING * np.abs(slack[:-1]).max()
            for slot in [slot for slot in order if abs(weights[slot]) > least][:1]:
                self._inward[slot] = slack
                self._pivots.append(slot)
                order.remove(slot)
        self._outward = np.linalg.inv(self._inward)

    def _rows(self, sums: Iterable[Terms]) -> Array:
        names = [*self._space.labels, ""]
        rows = [[terms.get(name, 0.0) for name in names] for terms in sums]
        return np.reshape(rows, (-1, len(names)))

    def extended(self, values: Array) -> Array:
        """The values, and then the determined elements."""
        return np.concatenate([values, _mapped(self.determined, values)], axis=-1)

    def inner(self, values: Array) -> Array:
        return _mapped(self._inward[:-1], values) if self._pivots else values

    def outer(self, inner: Array) -> Array:
        return _mapped(self._outward[:-1], inner) if self._pivots else inner

    @property
    def table(self) -> Array:
        """The priors of a chain's values. The kernel adds those of the elements they replace."""
        return as_table([_POSITIVE if i in self._pivots else x for i, x in enumerate(self._laws)])

    def for_values(self) -> sem.Links:
        """What the kernel needs for the likelihood alone."""
        return self._for_kernel(np.vstack([np.eye(*self._inward[:-1].shape), self.determined]), {})

    def for_chains(self, priors: bool) -> sem.Links:
        """Without ``priors``, only the ranges of the replaced elements count."""
        rows = np.vstack([np.eye(*self._inward[:-1].shape), self.determined, self.slacks])
        laws = {slot: self._laws[slot] for slot in self._pivots}
        if not priors:
            laws = {s: replace(_POSITIVE, lower=x.lower, upper=x.upper) for s, x in laws.items()}
        laws |= dict.fromkeys(range(len(self.labels), len(rows)), _POSITIVE)
        return self._for_kernel(rows @ self._outward, laws)

    def _for_kernel(self, rows: Array, laws: dict[int, Law]) -> sem.Links:
        rows = rows if laws or len(self.determined) else rows[:0]
        return sem.Links(floats(rows), np.array(list(laws), np.int64), as_table(laws.values()))

    def holds(self, values: Array) -> Array:
        return (_mapped(self.slacks, values) > 0).all(axis=-1)

    def inside(self, values: Array, spreads: Array) -> Array:
        """A point near this one whose slacks are positive, where moving the pivots can do that."""
        inner, least = self.inner(values).copy(), 0.1 * np.abs(self._inward[:-1, :-1]) @ spreads
        inner[self._pivots] = np.where(inner > 0, inner, least)[self._pivots]
        return self.outer(inner)

    def binding(self, values: Array, spreads: Array) -> list[str]:
        tight = _mapped(self.slacks, values) < 1e-5 * np.abs(self.slacks[:, :-1]) @ spreads
        return [text for text, binds in zip(self.texts, tight, strict=True) if binds]

    def constraint(self, other: Constraint | None) -> tuple[Constraint | None, float]:
        """Both restrictions, on separate elements, and the relative error of our probability."""
        if not self.texts:
            return other, 0.0
        mass, error = self._probability()
        if not mass > 0:
            raise InputError(
                f"The priors leave no room for {' and '.join(self.texts)}. Check that these can "
                "hold together, or move the priors towards them."
            )
        return Constraint(
            " and ".join([*self.texts, *([other.text] if other else [])]),
            lambda values: self.holds(values) & (other.holds(values) if other else True),
            math.log(mass) + (other.log_mass if other else 0.0),
        ), error

    def _probability(self) -> tuple[float, float]:
        """From scrambled Sobol points with a fixed seed. The last element is integrated exactly."""
        *drawn, last = used = np.flatnonzero(self.slacks[:, :-1].any(axis=0))
        if not all(self._laws[slot].proper for slot in used):
            return 1.0, 0.0
        means, weights = np.empty(_REPEATS), self.slacks[:, last]
        for seed in range(_REPEATS):
            points = qmc.Sobol(used.size, rng=seed).random_base2(13).T
            rest = self.slacks[:, -1] + np.zeros((points.shape[1], 1))
            for slot, uniforms in zip(drawn, points, strict=False):
                rest += np.outer(self._laws[slot].quantile(uniforms), self.slacks[:, slot])
            edges, law = -rest / np.where(weights, weights, 1.0), self._laws[last]
            low = edges[:, weights > 0].max(axis=1, initial=-np.inf)
            high = edges[:, weights < 0].min(axis=1, initial=np.inf)
            if law.fixed:
                chances = (low < law.arguments[0]) & (law.arguments[0] < high)
            else:
                chances = np.maximum(law.cdf(high) - law.cdf(low), 0.0)
            means[seed] = np.mean(chances * (rest[:, weights == 0] > 0).all(axis=1))
        error = means.std(ddof=1) / math.sqrt(_REPEATS) / max(means.mean(), 1e-300)
        return float(means.mean()), float(error)


def _mapped(rows: Array, values: Array) -> Array:
    return values @ rows[:, :-1].T + rows[:, -1]
