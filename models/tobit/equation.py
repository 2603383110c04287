"""One equation of a model, read from a table: its matrices, its limits and what is seen of it."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..core.data.collinearity import widening
from ..core.data.formula import Design, column_names, design, parse
from ..core.data.series import label
from ..core.data.spelling import spelt
from ..core.data.storage_types import is_numeric, plain
from ..core.data.tables import require_finite, require_full_rank
from ..core.data.two_labels import coded, two_labels
from ..core.errors import InputError, unknown
from ..core.symbolic import Tensor
from .limits import apart, at, exactly_at, remedy

type Limit = float | str | None  # A number, a column's name, or no limit.

INTERCEPT = "Intercept"
_BY_ROW = ("y", "matrix", "scale_matrix", "lower", "upper", "applies", "known", "index")
_REMOTE = 20  # Standard deviations between a scale regressor and zero, beyond which it is centred.


@dataclass(frozen=True, eq=False)
class Equation:
    """y* = Xβ + σ exp(Hα) ε, which is seen between ``lower`` and ``upper``.

    It enters the likelihood on the rows where it ``applies``; elsewhere its arrays may hold NaN.
    ``known`` marks the rows on which its left side has a value. Its parameters' names begin with
    ``prefix``. A ``binary`` equation shows only the sign of y*, and has σ = 1. A value counts
    as a limit to the precision of the data, or in an ``exact`` equation only if it equals it.
    """

    prefix: str
    name: str
    design: Design
    scale: Design | None
    limits: tuple[Limit, Limit]
    columns: tuple[str, ...]
    y: Array
    matrix: Array
    scale_matrix: Array
    lower: Array
    upper: Array
    applies: Array
    known: Array
    index: pd.Index
    binary: bool = False
    exact: bool = False
    labels: tuple[Hashable, ...] = ()  # What y's codes stand for in the table.

    @cached_property
    def side(self) -> Array:
        """−1 where y* is at or below the lower limit, 1 at or above the upper, and otherwise 0."""
        if self.binary:
            return np.where(self.y > 0, 1, -1).astype(np.int8)
        below, above = (
            exactly_at(self.y, edge) if self.exact else at(self.y, edge, self.applies)
            for edge in (self.lower, self.upper)
        )
        return (above.astype(np.int8) - below) * self.applies

    @property
    def seen(self) -> Array:
        return self.applies & (self.side == 0)

    @cached_property
    def complete(self) -> Array:
        """The rows on which every regressor is a number."""
        return np.isfinite(self.matrix).all(axis=1) & np.isfinite(self.scale_matrix).all(axis=1)

    @property
    def usable(self) -> Array:
        blank = np.isnan(self.matrix).any(axis=1) | np.isnan(self.scale_matrix).any(axis=1)
        blank |= np.isnan(self.lower) | np.isnan(self.upper) | ~self.known
        return ~(blank & self.applies)

    @property
    def terms(self) -> list[str]:
        return list(self.design.matrix.columns)

    @property
    def scale_terms(self) -> list[str]:
        return [] if self.scale is None else [c for c in self.scale.matrix if c != INTERCEPT]

    @property
    def has_intercept(self) -> bool:
        return self.terms[:1] == [INTERCEPT]

    @property
    def has_level(self) -> bool:
        """Whether an intercept, or anything else, absorbs the regressors' means."""
        return self.has_intercept

    @property
    def typical(self) -> tuple[float, float]:
        """The mean and standard deviation of the values that are seen."""
        if self.binary:
            return 0.0, 1.0
        y = self.y[self.seen]
        spread = y.std() if np.ptp(y) else self.y[self.applies].std()
        return float(y.mean()), float(spread or abs(y[0]) or 1.0)

    @cached_property
    def scale_origin(self) -> Array:
        """Where σ_i = σ: at zero, or at its mean for a column that would make σ overflow there."""
        known = only(self.scale_matrix, self.applies)
        mean = known.mean(axis=0)
        reach = np.abs(mean) * (widening(known - mean) if mean.size > 1 else 1.0)
        return np.where(reach > _REMOTE * known.std(axis=0), mean, 0.0)

    def on(self, rows: Array) -> Self:
        return replace(self, **{name: only(getattr(self, name), rows) for name in _BY_ROW})

    def mean(self, named: Mapping[str, Array]) -> Array:
        """Xβ, after the leading axes of the parameters."""
        with np.errstate(invalid="ignore"):
            return named[f"{self.prefix}coefficients"] @ self.matrix.T

    def sd(self, named: Mapping[str, Array]) -> Tensor:
        """σ_i, in a shape that broadcasts against the mean."""
        sd = 1.0 if self.binary else np.sqrt(named[f"{self.prefix}variance"])[..., None]
        if self.scale is None:
            return sd
        with np.errstate(invalid="ignore"):
            shifted = (self.scale_matrix - self.scale_origin).T
            return sd * np.exp(named[f"{self.prefix}scale_coefficients"] @ shifted)

    def check(self) -> None:
        """Refuse values that the equation cannot have produced, and collinear columns."""
        rows, index = self.applies, only(self.index, self.applies)
        require_finite(pd.DataFrame({self.name: only(self.y, rows)}, index))
        if not self.binary:
            self._check_limits()
        for matrix, names in ((self.matrix, self.terms), (self.scale_matrix, self.scale_terms)):
            if np.isinf(matrix).any():
                require_finite(pd.DataFrame(matrix[rows], index, names))
        known = only(self.matrix, self.complete)
        require_full_rank(pd.DataFrame(known, columns=self.terms, copy=False))
        self.check_scale()

    def check_scale(self) -> None:
        if self.scale is not None:
            scale = pd.DataFrame(self.scale_matrix[self.complete], columns=self.scale_terms)
            scale.insert(0, "the constant that σ stands for", 1.0)
            require_full_rank(scale)

    def _check_limits(self) -> None:
        if (crossed := self.applies & (self.lower >= self.upper)).any():
            i = crossed.argmax()
            raise InputError(
                f"The lower limit {self.lower[i]:g} is not below the upper limit "
                f"{self.upper[i]:g} at {label(self.index[i])}. Correct the limits."
            )
        for word, edge, beyond in (
            ("below the lower", self.lower, self.y < self.lower),
            ("above the upper", self.upper, self.y > self.upper),
        ):
            if count := (bad := beyond & self.seen).sum():
                i = bad.argmax()
                limit, value = apart(edge[i], self.y[i])
                raise InputError(
                    f"{self.name} is {word} limit {limit} in {count:,} of {len(bad):,} rows, first "
                    f"at {label(self.index[i])}, where it is {value}. {remedy(self.y, edge, bad)}"
                )
        if not self.seen.any():
            limits = " or ".join(_shown(limit) for limit in self.limits if limit is not None)
            raise InputError(
                f"All {self.applies.sum():,} rows of {self.name} are censored at the limit "
                f"{limits}, so nothing is observed. Check the limit and the column."
            )


def only(array: Array, rows: Array) -> Any:
    """The flagged rows, without a copy where that is all of them."""
    return array if rows.all() else array[rows]


def read(
    formula: str,
    table: pd.DataFrame,
    *,
    prefix: str = "",
    scale: str | None = None,
    limits: tuple[Limit, Limit] = (None, None),
    selected: bool = False,
    binary: bool = False,
    offsets: bool = False,
) -> Equation:
    """An equation that applies to every row. Without a left side, its y is NaN.

    A ``selected`` outcome's regressors describe the rows on which it is blank, too. A ``binary``
    one may be stored as two labels.
    """
    labels: tuple[Hashable, ...] = ()
    if binary and (found := two_labels(formula, table)):
        name, labels = found
        formula = f"{spelt(name)} ~{formula.partition('~')[2]}"
        table = table.assign(**{name: coded(table[name], labels).to_numpy()})
    read = design(
        formula, table, np.ones(len(table), dtype=bool) if selected else None, offsets=offsets
    )
    if read.matrix.shape[1] == 0:
        raise InputError(f"{formula!r} has no terms. Keep at least the intercept.")
    rows = read.matrix.notna().all(axis=1).to_numpy()
    if read.response is not None and not selected:
        rows = rows & read.response.notna().to_numpy()
    spread = None if scale is None else design(scale, table, rows)
    scale_matrix = np.empty((len(table), 0))
    if spread is not None:
        scale_matrix = spread.matrix.drop(columns=INTERCEPT, errors="ignore").to_numpy()
        if spread.response is not None or not scale_matrix.shape[1]:
            raise InputError(f'scale takes regressors alone, as in "age + kids", not {scale!r}.')
    y = np.full(len(table), np.nan) if read.response is None else read.response.to_numpy()
    sources = [name for name in response_columns(formula) if name in table]
    named_limits = [limit for limit in limits if isinstance(limit, str)]
    columns = (*sources, *read.variables, *(spread.variables if spread else ()), *named_limits)
    return Equation(
        prefix,
        "" if read.response is None else str(read.response.name),
        read,
        spread,
        limits,
        columns,
        y,
        read.matrix.to_numpy(),
        scale_matrix,
        *limits_at(limits, table),
        np.ones(len(table), dtype=bool),
        ~np.isnan(y) & table[sources].notna().to_numpy().all(1),
        table.index,
        labels=labels,
    )


def as_binary(equation: Equation, otherwise: str = "") -> Equation:
    """The equation of an indicator, once its values are known to be 0 and 1."""
    y, zeros = equation.y, np.zeros(len(equation.y))
    if (bad := equation.known & (y != 0) & (y != 1)).any():
        i = bad.argmax()
        raise InputError(
            f"{equation.name} must be 0 or 1, but is {y[i]:g} at {label(equation.index[i])}. "
            f'Recode it, as in "I({_condition(equation)}) ~ ..."{otherwise}.'
        )
    return replace(equation, binary=True, lower=zeros, upper=zeros)


def _condition(equation: Equation) -> str:
    """One that holds in some of the rows, and not in the others."""
    values = np.unique(equation.y[equation.known])
    name = spelt(equation.name) if equation.name in equation.columns else equation.name
    if values[0] <= 0 < values[-1]:
        return f"{name} > 0"
    return f"{name} == {values[-1]:.17g}" if len(values) <= 2 else f"{name} > {values[0]:.17g}"


def response_columns(formula: str) -> list[str]:
    """The names that a formula's left side mentions."""
    left = parse(formula)[0]
    return [] if left is None else sorted(column_names(left))


def limits_at(limits: tuple[Limit, Limit], table: pd.DataFrame) -> tuple[Array, Array]:
    """The lower and the upper limit of each row."""
    columns = []
    for limit, absent in zip(limits, (-math.inf, math.inf), strict=True):
        if not isinstance(limit, str):
            columns.append(np.full(len(table), absent if limit is None else float(limit)))
        elif limit not in table:
            raise unknown("column of limits", limit, table.columns)
        elif not is_numeric(table[limit]):
            raise InputError(f"The limits in {limit!r} must be numbers. Convert the column.")
        else:
            columns.append(plain(table[limit]).to_numpy())
    return columns[0], columns[1]


def require_limits(left: object, right: object) -> None:
    for name, limit in (("left", left), ("right", right)):
        number = isinstance(limit, int | float | np.number) and not isinstance(limit, bool)
        if not (limit is None or isinstance(limit, str) or (number and limit == limit)):
            raise InputError(f"{name} must be a number, a column's name or None, not {limit!r}.")
    numbers = [x for x in (left, right) if isinstance(x, int | float | np.number)]
    if len(numbers) == 2 and not numbers[0] < numbers[1]:
        raise InputError(
            f"left={left} must be below right={right}. For an upper limit alone, pass left=None."
        )


def require_response(formula: str) -> None:
    if parse(formula)[0] is None:
        raise InputError(f'{formula!r} has no left side. Name the outcome, as in "y ~ x".')


def _shown(limit: Limit) -> str:
    return f"in {limit!r}" if isinstance(limit, str) else f"{limit:g}"
