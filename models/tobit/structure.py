"""How a model's equations fit together, and the terms of the likelihood that follow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from econbayes.samplers.families.tobit import censored as kinds
from econbayes.samplers.families.tobit.censored import Gap, Term
from econbayes.samplers.numerics.compilation import Array
from ..core.data.series import label
from ..core.errors import InputError
from ..core.priors.parameters import Space
from .equation import Equation

SIGNS = (1, -1)  # The sign of z* under which each outcome applies.


@dataclass(frozen=True, eq=False)
class Structure:
    """One outcome alone, or one or two under a selection equation.

    ``truncated`` data lack the rows beyond the limits. A ``hidden`` selection is not recorded
    apart from its outcome, as in the double hurdle.
    """

    outcomes: tuple[Equation, ...]
    selection: Equation | None = None
    truncated: bool = False
    hidden: bool = False

    @property
    def equations(self) -> tuple[Equation, ...]:
        return self.outcomes if self.selection is None else (*self.outcomes, self.selection)

    @property
    def correlations(self) -> list[str]:
        return [f"{e.prefix}correlation" for e in self.outcomes if self.selection is not None]

    @property
    def hurdled(self) -> bool:
        return self.selection is not None and self.outcomes[0].limits[0] is not None

    @property
    def usable(self) -> Array:
        return np.logical_and.reduce([equation.usable for equation in self.equations])

    def on(self, rows: Array) -> Self:
        """The checked structure of the flagged rows."""
        if not rows.any():
            raise InputError("No row has every value that the model needs. Check for blanks.")
        selection = self.selection and self.selection.on(rows)
        moved = replace(
            self, outcomes=tuple(e.on(rows) for e in self.outcomes), selection=selection
        )
        moved._check()
        return moved

    def _check(self) -> None:
        first = self.outcomes[0]
        if self.truncated and (count := np.count_nonzero(first.side)):
            i = np.flatnonzero(first.side)[0]
            raise InputError(
                f"{first.name} is at its limit {first.y[i]:g} in {count:,} rows, first at "
                f"{label(first.index[i])}. Truncated data have no such rows: drop them, or use a "
                "model of censoring."
            )
        chooser = self.selection or first
        if chooser.binary and not self.hidden and np.ptp(chooser.y) == 0:
            if labels := chooser.labels or getattr(chooser, "categories", ()):
                raise InputError(
                    f"{chooser.name} is {labels[int(chooser.y[0])]!r} in all {len(chooser.y):,} "
                    "usable rows. The model needs rows of two kinds or more."
                )
            raise InputError(
                f"{chooser.name} is {chooser.y[0]:g} in all {len(chooser.y):,} usable rows, so "
                "they all lie on one side of the limit 0. The model needs rows of both kinds."
            )
        if self.selection is not None and not self.selection.binary:
            self.selection.check()
        for outcome in self.outcomes:
            if not outcome.applies.any():
                raise InputError(f"No row is in the regime of {outcome.name}. Add such rows.")
            outcome.check()
        if self.selection is not None and self.selection.binary:
            self.selection.check()

    @property
    def observed(self) -> pd.DataFrame:
        """The outcome, with 0 or the limit where it is unseen, and a column that says where.

        A tobit at zero, a double hurdle and a type II model thus score the same thing.
        """
        first = self.outcomes[0]
        y = np.select([e.applies for e in self.outcomes], [e.y for e in self.outcomes], 0.0)
        seen = np.logical_or.reduce([outcome.seen for outcome in self.outcomes])
        columns = {first.name: y} | ({} if seen.all() else {f"{first.name} seen": 1.0 * seen})
        chooser, repeated = self.selection, len(self.outcomes) == 1 and not self.hurdled
        if chooser is not None and not self.hidden and not (chooser.binary and repeated):
            columns[chooser.name if chooser.name not in columns else "selection"] = chooser.y
        return pd.DataFrame(columns, first.index)

    def terms(
        self, space: Space, regressors: Callable[[Equation], tuple[Array, Array]]
    ) -> list[Term]:
        """The likelihood's factors, on the columns of mean and scale that ``regressors`` gives."""

        def place(name: str) -> int:
            return space.slices[name].start if name in space.slices else -1

        def gap(equation: Equation) -> Gap:
            name, side = f"{equation.prefix}coefficients", equation.side
            level = np.select([side < 0, side > 0], [equation.lower, equation.upper], equation.y)
            matrix, scale_matrix = regressors(equation)
            return Gap(
                level=level,
                matrix=matrix,
                coefficients=place(name),
                variance=place(f"{equation.prefix}variance"),
                scale_matrix=scale_matrix,
                scale_coefficients=place(f"{equation.prefix}scale_coefficients"),
            )

        if self.selection is None:
            return _alone(self.outcomes[0], gap(self.outcomes[0]), self.truncated)
        v, exact = gap(self.selection), self.selection.seen
        left_out = ~np.logical_or.reduce([outcome.applies for outcome in self.outcomes])
        terms = [Term(kinds.TAIL, np.flatnonzero(left_out), (v,))]
        for outcome, sign, name in zip(self.outcomes, SIGNS, self.correlations, strict=False):
            e, blocked = gap(outcome), outcome.side < 0
            parts = [
                (kinds.JOINT, outcome.seen & exact, (e, v), 1),
                (kinds.SELECTED, outcome.seen & ~exact, (e, v), sign),
                (kinds.SELECTED, blocked & exact, (v, e), -1),  # z* is seen, and y* only bounded.
                (kinds.EITHER if self.hidden else kinds.CORNER, blocked & ~exact, (e, v), sign),
            ]
            terms += [Term(k, np.flatnonzero(rows), g, s, place(name)) for k, rows, g, s in parts]
        return terms


def _alone(equation: Equation, gap: Gap, truncated: bool) -> list[Term]:
    terms = [
        Term(
            kinds.TAIL if side else kinds.DENSITY,
            np.flatnonzero(equation.side == side),
            (gap,),
            -side,
        )
        for side in (0, -1, 1)
    ]
    if truncated:
        lower, upper = gap._replace(level=equation.lower), gap._replace(level=equation.upper)
        below, above = np.isfinite(equation.lower), np.isfinite(equation.upper)
        terms += [
            Term(kinds.KEPT, np.flatnonzero(below & ~above), (lower,), -1),
            Term(kinds.KEPT, np.flatnonzero(above & ~below), (upper,), 1),
            Term(kinds.BAND, np.flatnonzero(below & above), (lower, upper)),
        ]
    return terms
