"""The signs and the order of the factors, which the likelihood leaves open."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array
from ..core.components.labels import cheapest_order
from ..core.priors.laws import Law
from ..core.priors.parameters import Space

_ROUNDS, _SAMPLE = 5, 1000
_CLEAR = 2.5  # Standard deviations from zero, beyond which a mirrored mode has under 1%.


class Symmetry(NamedTuple):
    """What the priors leave open too."""

    flips: Array  # Whether each factor may change sign.
    kinds: Array  # Factors of one kind may change places.
    lopsided: bool  # Whether the priors allow further copies, but weigh them differently.

    @classmethod
    def of(cls, space: Space, factors: int) -> "Symmetry":
        own = space.laws("loadings", "factor_persistence", "factor_vol_of_vol") if factors else []
        columns = [tuple(own[j::factors]) for j in range(factors)]
        flips = [all(map(_symmetric, column[:-2])) for column in columns]
        pinned = [any(map(_one_sided, column[:-2])) for column in columns]
        ranges = {tuple(w if w.fixed else (w.lower, w.upper) for w in column) for column in columns}
        lopsided = len(ranges) < len(set(columns)) or not all(np.logical_or(flips, pinned))
        kinds = [
            columns.index(c) if not all(w.fixed for w in c) else j for j, c in enumerate(columns)
        ]
        free = [not all(w.fixed for w in column[:-2]) for column in columns]
        return cls(np.logical_and(flips, free), np.array(kinds), lopsided)

    @property
    def log_copies(self) -> float:
        orders = sum(math.lgamma(count + 1) for count in Counter(self.kinds).values())
        return float(self.flips.sum() * math.log(2) + orders)


def _symmetric(law: Law) -> bool:
    if law.fixed:
        return law.arguments[0] == 0
    centre = {prior_table.NORMAL: 0, prior_table.STUDENT: 1}.get(law.kind)
    if law.kind == prior_table.BETA:
        return law.arguments[0] == law.arguments[1] and law.arguments[2] == -law.arguments[3]
    return law.lower == -law.upper and (centre is None or law.arguments[centre] == 0)


def _one_sided(law: Law) -> bool:
    return law.arguments[0] != 0 if law.fixed else law.lower >= 0 or law.upper <= 0


def favoured(space: Space, loadings: Array, errors: Array) -> Array:
    """Rough loadings, in the order and with the signs that suit the priors best.

    A chain does not cross to another orientation. ``errors`` are the loadings' own, by series.
    """
    k, laws = loadings.shape[1], space.laws("loadings")
    both = np.stack([loadings, -loadings], axis=2)
    costs = np.zeros((k, k, 2))  # By place, factor and sign.
    for (i, j), law in zip(np.ndindex(loadings.shape), laws, strict=True):
        ends = (law.arguments[0],) * 2 if law.fixed else (law.lower, law.upper)
        costs[j] += ((np.clip(both[i], *ends) - both[i]) / errors[i]) ** 2
        if law.proper and not law.fixed:
            low, middle, high = law.quantile(np.array([0.16, 0.5, 0.84]))
            costs[j] += (both[i] - middle) ** 2 / ((high - low) ** 2 / 4 + errors[i] ** 2)
    order = cheapest_order(costs.min(axis=2)[None])[0]
    return both[:, order, costs[range(k), order].argmin(axis=1)]


def loosely_signed(space: Space, loadings: Array) -> list[int]:
    """From draws by (draw, series, factor), the factors whose given signs are all near zero."""
    laws, k, loose = space.laws("loadings"), loadings.shape[2], []
    clear = np.abs(loadings.mean(axis=0)) > _CLEAR * loadings.std(axis=0)
    for j in range(k):
        signed = np.array([_one_sided(law) for law in laws[j::k]])
        loose += [j] * bool(signed.any() and not clear[signed, j].any() and clear[:, j].any())
    return loose


class Orientation:
    """One copy, learnt from loadings by (draw, series, factor), in units of their series.

    The factor that explains most comes first, and loadings are positive on the whole.
    """

    def __init__(self, symmetry: Symmetry, loadings: Array) -> None:
        self._symmetry, sample = symmetry, loadings[:: len(loadings) // _SAMPLE + 1]
        self._centre = sample[-1]
        for _ in range(_ROUNDS):
            order, signs = self.turn(sample)
            self._centre = np.mean(
                np.take_along_axis(sample, order[:, None], 2) * signs[:, None], 0
            )
        order, kinds = np.empty(len(symmetry.kinds), int), symmetry.kinds
        order[np.argsort(kinds, kind="stable")] = np.lexsort((-np.sum(self._centre**2, 0), kinds))
        self._centre = self._centre[:, order]
        self._centre *= np.where(symmetry.flips & (self._centre.sum(axis=0) < 0), -1, 1)

    def turn(self, loadings: Array) -> tuple[Array, Array]:
        """For each draw and place: the factor that goes there, and its sign."""
        flips, kinds, _ = self._symmetry
        overlaps = np.nan_to_num(self._centre.T @ loadings)
        signs = np.where(flips[:, None] & (overlaps < 0), -1, 1)
        order = cheapest_order(np.where(kinds[:, None] == kinds, -signs * overlaps, 1e200))
        return order, np.take_along_axis(signs, order[..., None], 2)[..., 0]
