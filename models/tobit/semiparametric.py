"""Semiparametric estimators of one censored or truncated equation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import ClassVar

import numpy as np
import pandas as pd

from econbayes.samplers.families.tobit.censored_quantile import CensoredQuantile
from econbayes.samplers.families.tobit.pairwise import IdenticalCensoring
from econbayes.samplers.families.tobit.symmetric_trimming import SymmetricTrimming
from econbayes.samplers.numerics.compilation import Array
from ..core.contract import Model
from ..core.errors import InputError
from ..core.priors.parameters import Parameter
from .bootstrapped import Estimator, Semiparametric, coefficients, require_slopes
from .equation import Equation, Limit, read, require_limits
from .model import Tobit, TruncatedRegression
from .structure import Structure

_ROWS_EACH = 5  # Rows fitted inside the limit, for each coefficient.


@dataclass(frozen=True, repr=False)
class _OneLimit(Semiparametric):
    left: Limit = 0
    right: Limit = None
    _truncated: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_limits(self.left, self.right)
        if (self.left is None) == (self.right is None):
            raise InputError(
                f"{self.name} takes exactly one limit. For an upper one, pass left=None and right."
            )

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    def _normal(self) -> Model:
        kind = TruncatedRegression if self._truncated else Tobit
        return kind(self.formula, self.left, self.right)

    def _read(self, table: pd.DataFrame) -> Structure:
        equation = read(self.formula, table, limits=(self.left, self.right))
        return Structure((replace(equation, exact=self._truncated),), truncated=self._truncated)

    def _parameters(self, structure: Structure) -> list[Parameter]:
        (equation,) = structure.outcomes
        if np.isinf(from_below(equation)[2]).any():
            raise InputError(f"{self.name} needs a finite limit in every row. Use a remote one.")
        if not self._level_known:
            require_slopes(self.name, equation)
        return [coefficients(equation, self._level_known)]

    def _doubts(self, structure: Structure, named: Mapping[str, Array]) -> list[str]:
        if not self._level_known:
            return []
        return few_inside(structure.outcomes[0], named["coefficients"])


def from_below(equation: Equation) -> tuple[Array, Array, Array]:
    """X, y and the limit, all turned over if that is an upper limit, which leaves β as it is."""
    sign, limit = (-1, equation.upper) if equation.limits[0] is None else (1, equation.lower)
    return sign * equation.matrix, sign * np.where(equation.seen, equation.y, limit), sign * limit


def few_inside(equation: Equation, estimate: Array) -> list[str]:
    """These estimators learn only from rows whose fitted value lies inside the limit."""
    x, y, limit = from_below(equation)
    inside = x[x @ estimate > limit + 1e-9 * np.std(y)]
    if len(inside) >= _ROWS_EACH * estimate.size and full_rank(inside):
        return []
    return [
        f"only {len(inside):,} of {len(x):,} rows of {equation.name} are fitted inside the limit, "
        f"too few or too alike to identify {estimate.size} coefficients. With such heavy "
        "censoring, use CLAD at a quantile further from the limit, or ICLAD."
    ]


def full_rank(x: Array) -> bool:
    norms = np.linalg.norm(x, axis=0)
    return bool(norms.all()) and np.linalg.matrix_rank(x / norms, 1e-12) == x.shape[1]


@dataclass(frozen=True, repr=False)
class CLAD(_OneLimit):
    """Censored least absolute deviations: the least ``Σ |y − max(limit, Xβ)|``.

    Powell (1984). The errors need only have median zero, so they may be skewed and
    heteroskedastic. Another ``quantile`` gives Powell's (1986) censored quantile regression. The
    limit is as in :class:`Tobit`, but on one side only.

    Examples
    --------
    >>> table = pd.DataFrame({"x": np.arange(30.0)}).assign(y=lambda t: (2 * t.x - 9).clip(0))
    >>> CLAD("y ~ x").estimate(table).round(6).tolist()
    [-9.0, 2.0]
    """

    quantile: float = field(default=0.5, kw_only=True)

    def __post_init__(self) -> None:
        if not (isinstance(self.quantile, Real) and 0 < self.quantile < 1):
            raise InputError(f"quantile must lie between 0 and 1, not {self.quantile!r}.")
        super().__post_init__()

    @property
    def name(self) -> str:
        return "clad" if self.quantile == 0.5 else f"clad(quantile={self.quantile:g})"

    @property
    def equations(self) -> list[str]:
        fit = r"\min(U_i, X_i \beta)" if self.left is None else r"\max(L_i, X_i \beta)"
        return [rf"\min_\beta \sum_i \rho_{{{self.quantile:g}}} (y_i - {fit})"]

    @property
    def _locates(self) -> str:
        return "median" if self.quantile == 0.5 else f"{self.quantile:g} quantile"

    def _estimator(self, structure: Structure) -> Estimator:
        quantile = 1 - self.quantile if self.left is None else self.quantile
        return CensoredQuantile(*from_below(structure.outcomes[0]), quantile)


@dataclass(frozen=True, repr=False)
class SCLS(_OneLimit):
    """Symmetrically censored least squares: y is also censored at 2Xβ, which restores symmetry.

    Powell (1986). The errors need only be symmetric, and may be heteroskedastic.

    Examples
    --------
    >>> table = pd.DataFrame({"x": np.arange(30.0)}).assign(y=lambda t: (2 * t.x - 9).clip(0))
    >>> SCLS("y ~ x").estimate(table).round(3).tolist()
    [-9.0, 2.0]
    """

    @property
    def equations(self) -> list[str]:
        extra = r" + 1(y_i > 2 X_i \beta) (y_i^2 / 4 - \max(0, X_i \beta)^2)" * (
            not self._truncated
        )
        return [rf"\min_\beta \sum_i (y_i - \max(y_i / 2, X_i \beta))^2{extra}"]

    def _estimator(self, structure: Structure) -> Estimator:
        return SymmetricTrimming(*from_below(structure.outcomes[0]), not self._truncated)


@dataclass(frozen=True, repr=False)
class STLS(SCLS):
    """Symmetrically trimmed least squares: the least Σ (y − max(y/2, Xβ))², for truncated data.

    Powell (1986). The errors need only be symmetric and unimodal.

    Examples
    --------
    >>> table = pd.DataFrame({"x": np.arange(5.0, 30.0)}).assign(y=lambda t: 2 * t.x - 9)
    >>> STLS("y ~ x").estimate(table).round(3).tolist()
    [-9.0, 2.0]
    """

    _truncated: ClassVar[bool] = True


@dataclass(frozen=True, repr=False)
class ICLAD(_OneLimit):
    """Identically censored least absolute deviations, of the differences between all pairs of rows.

    Honoré and Powell (1994). The errors may have any distribution that does not depend on X. The
    intercept cancels.

    Examples
    --------
    >>> table = pd.DataFrame({"x": np.arange(30.0)}).assign(y=lambda t: (2 * t.x - 9).clip(0))
    >>> ICLAD("y ~ x").estimate(table).round(3).tolist()
    [2.0]
    """

    _squared: ClassVar[bool] = False

    @property
    def equations(self) -> list[str]:
        loss = "s_2" if self._squared else "s_1"
        return [rf"\min_\beta \sum_{{i<j}} {loss}(y_i, y_j, (X_i - X_j) \beta)"]

    _level_known = False

    def _estimator(self, structure: Structure) -> Estimator:
        x, y, limit = from_below(structure.outcomes[0])
        return IdenticalCensoring(x[:, 1:], y, limit, self._squared)


@dataclass(frozen=True, repr=False)
class ICLS(ICLAD):
    """Identically censored least squares: :class:`ICLAD` with squares for absolute values.

    Examples
    --------
    >>> table = pd.DataFrame({"x": np.arange(30.0)}).assign(y=lambda t: (2 * t.x - 9).clip(0))
    >>> ICLS("y ~ x").estimate(table).round(3).tolist()
    [2.0]
    """

    _squared: ClassVar[bool] = True
