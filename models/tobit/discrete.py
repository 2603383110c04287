"""Logit, and ordered and interval outcomes."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..core.errors import InputError
from .equation import response_columns
from .index.equation import IndexEquation
from .index.outcomes import categories_of, intervals_of, standing_for
from .model import Binary, IndexModel, student_law
from .structure import Structure


@dataclass(frozen=True, repr=False)
class Logit(Binary):
    """y = 1 where Xβ + u > 0 for a standard logistic u, and otherwise y = 0.

    β is ``coefficients``, in log odds. The arguments are those of :class:`Probit`, against which it
    ranks under default priors of the same width in sds of the error.

    Examples
    --------
    >>> table = pd.DataFrame({"x": [-90.0, -80.0, 80.0, 90.0]})
    >>> Logit("y ~ x").simulate(table, {"coefficients": [0.0, 1.0]}, seed=1)["y"].tolist()
    [0.0, 0.0, 1.0, 1.0]
    """

    _stem: ClassVar = "logit"
    _law: ClassVar = "logistic"


@dataclass(frozen=True, repr=False)
class _Ordered(IndexModel):
    order: Sequence[Hashable] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order is not None:
            order = tuple(np.array(self.order, dtype=object).ravel().tolist())
            if len(set(order)) < max(len(order), 2):
                raise InputError("order lists each category once, from the lowest to the highest.")
            object.__setattr__(self, "order", order)

    @property
    def equations(self) -> list[str]:
        return [rf"P(y_i \leq j) = {self._link(f'c_j - ({self._index})')}", *self._effect_equations]

    def _read(self, table: pd.DataFrame) -> Structure:
        codes, categories = categories_of(self._plain, table, self.order)
        formula, zeros = standing_for(self._plain, str(codes.name)), np.zeros(len(table))
        equation = self._equation_of(formula, table.assign(**{str(codes.name): codes.to_numpy()}))
        columns = (*response_columns(self._plain), *equation.columns[1:])
        equation = replace(equation, binary=True, lower=zeros, upper=zeros, columns=columns)
        return Structure((self._indexed(equation, table, categories=categories),))

    def _stand_ins(self, table: pd.DataFrame) -> dict[str, Array]:
        return {self._plain: np.resize(np.array(self.order or range(3)), len(table))}


@dataclass(frozen=True, repr=False)
class OrderedProbit(_Ordered):
    """y is the category j in which Xβ + u falls, c_(j−1) < Xβ + u ≤ c_j, for u ~ N(0, 1).

    β is ``coefficients``, without an intercept, and c is ``cutpoints``, as in R's ``polr``.

    Parameters
    ----------
    formula
        Its left side holds codes, or an ordered categorical. The rest is as in :class:`Tobit`.
    order
        The categories from the lowest to the highest. Text needs it.
    scale, weights, mundlak
        As in :class:`Tobit`.
    priors
        By parameter. The cutpoints share one prior, under which they are sorted.

    Examples
    --------
    >>> table = pd.DataFrame({"x": [-90.0, -80.0, 0.0, 90.0]})
    >>> model = OrderedProbit("y ~ x", order=["low", "middle", "high"])
    >>> model.simulate(table, {"coefficients": [1], "cutpoints": [-9, 9]}, seed=1)["y"].tolist()
    ['low', 'low', 'middle', 'high']
    """

    _stem: ClassVar = "ordered-probit"


@dataclass(frozen=True, repr=False)
class OrderedLogit(_Ordered):
    """:class:`OrderedProbit` with a standard logistic error: the model of proportional odds.

    Examples
    --------
    >>> OrderedLogit("rating ~ size + (1 | firm)").name
    'ordered-logit-panel'
    """

    _stem: ClassVar = "ordered-logit"
    _law: ClassVar = "logistic"


@dataclass(frozen=True, repr=False)
class IntervalRegression(IndexModel):
    """y* = Xβ + u, u ~ N(0, σ²), of which the data give only an interval, such as a bracket.

    The parameters are ``coefficients`` and ``variance``.

    Parameters
    ----------
    formula
        Its left side gives both ends, as in ``"log(low) + log(high) ~ x"``, or is one column of
        ``pd.Interval``. A blank or infinite end is open, and equal ends are an exact value.
    errors, scale, weights, mundlak
        As in :class:`Tobit`.
    priors
        By parameter.

    Examples
    --------
    >>> table = pd.DataFrame({"low": [None, 0, 1, 0], "high": [0, 1, None, 1], "x": [-9, 0, 9, 1]})
    >>> truth = {"coefficients": [0.5, 0.1], "variance": 1e-6}
    >>> IntervalRegression("low + high ~ x").simulate(table, truth, seed=1)["low"].tolist()
    [nan, 0.0, 1.0, 0.0]
    """

    errors: str = field(default="normal", kw_only=True)
    _stem: ClassVar = "interval"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "errors", student_law(self.errors))

    @property
    def equations(self) -> list[str]:
        return [*self._outcome_equations, r"L_i < y_i^* \leq U_i"]

    def _read(self, table: pd.DataFrame) -> Structure:
        low, high, ends = intervals_of(self._plain, table)
        sources = response_columns(self._plain)
        name = sources[0] if len(sources) == 1 else " to ".join(ends)
        with np.errstate(invalid="ignore"):
            y = np.where(np.isinf(low), high, np.where(np.isinf(high), low, (low + high) / 2))
        equation = self._equation_of(standing_for(self._plain, name), table.assign(**{name: y}))
        equation = replace(
            equation, lower=low, upper=high, columns=(*sources, *equation.columns[1:])
        )
        indexed: IndexEquation = self._indexed(equation, table, ends=ends)
        return Structure((indexed,))

    def _stand_ins(self, table: pd.DataFrame) -> dict[str, Array]:
        return {}
