"""Reasons to distrust an index model, from its data alone."""

from collections.abc import Mapping

import numpy as np

from econbayes.models.core.priors.parameters import Space
from econbayes.samplers.numerics.compilation import Array
from .. import doubts
from ..separation import unbounded
from ..structure import Structure
from .equation import IndexEquation

_FEW_GROUPS = 5


def in_data(equation: IndexEquation, space: Space, consequence: str) -> list[str]:
    structure = Structure((equation,))
    if equation.categories:
        found = _of_categories(equation, space, consequence)
    elif equation.ends:
        found = doubts.separated(structure, space, consequence)
        if np.unique(equation.bounds[np.isfinite(equation.bounds)]).size < 2:
            found.append(
                "every interval has the same one end, so the data do not give the scale. Use a "
                "probit."
            )
    else:
        found = doubts.in_data(structure, space, consequence)
    if equation.group and (equation.binary or equation.ends):
        codes = equation.groups[0]
        if np.array_equal(equation.y[np.unique(codes, return_index=True)[1]][codes], equation.y):
            found.append(
                f"{equation.name} never changes within a group of {equation.group}, so the data do "
                "not bound group_variance. Fit one row for each group."
            )
    return found


def at_edge(named: Mapping[str, Array]) -> list[str]:
    if named.get("nu", np.inf) > 2.001:
        return []
    return [
        "nu falls to 2 at the maximum: the errors' tails are too heavy to have a variance. Take "
        "the log or arcsinh of the outcome, or use eb.fit."
    ]


def remarks(equation: IndexEquation) -> list[str]:
    if not equation.group or (count := len(equation.groups[1])) >= _FEW_GROUPS:
        return []
    return [
        f"{equation.group} has only {count} groups, so group_variance owes much to its prior. "
        f"C({equation.group}) would give each a dummy."
    ]


def _of_categories(equation: IndexEquation, space: Space, consequence: str) -> list[str]:
    codes, cuts = equation.y.astype(int), len(equation.categories) - 1
    found = [
        f"the category {equation.categories[j]!r} of {equation.name} is empty, so the data do not "
        "place its cutpoints. Merge it with a neighbour, or remove it from the categories."
        for j in np.flatnonzero(np.bincount(codes, minlength=cuts + 1) == 0)
    ]
    if found or not equation.terms:
        return found
    # Each row lies below one cutpoint and above another.
    moving = np.array([not law.fixed for law in space.laws("coefficients")])
    rows = np.r_[np.flatnonzero(codes < cuts), np.flatnonzero(codes)]
    sides = np.repeat([-1, 1], [np.sum(codes < cuts), np.count_nonzero(codes)])
    x = np.hstack([np.eye(cuts)[codes[rows] - (sides > 0)], equation.matrix[rows][:, moving]])
    if terms := unbounded(
        x, sides, ["the cutpoints"] * cuts + list(np.array(equation.terms)[moving]), cuts
    ):
        found.append(
            f"separation by {', '.join(terms)}: it tells the categories apart, so the data do not "
            f"bound its coefficient and {consequence}."
        )
    return found
