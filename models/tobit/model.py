"""The models of one equation: tobit type I, truncated regression and probit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..core.components.error_law import law_name
from ..core.contract import Problem
from ..core.data.extras import has_offset, without_group
from ..core.data.formula import parse
from ..core.errors import InputError, require_flag
from .equation import Equation, Limit, as_binary, limits_at, read, require_limits
from .index.equation import IndexEquation
from .index.problem import IndexProblem
from .problem import NormalModel
from .structure import Structure

_LINKS = {"normal": r"\Phi", "logistic": r"\Lambda"}


@dataclass(frozen=True, repr=False)
class IndexModel(NormalModel):
    """A model of one equation, which may have a group effect, an offset and other errors."""

    scale: str | None = field(default=None, kw_only=True)
    mundlak: bool = field(default=False, kw_only=True)
    _stem: ClassVar[str]
    _law: ClassVar[str] = "normal"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_scale(self.scale)
        require_mundlak(self.mundlak, self._group)

    @property
    def name(self) -> str:
        return index_name(self._stem, self._errors, self._group, self.mundlak, self.scale)

    @property
    def _plain(self) -> str:
        return without_group(self.formula)[0]

    @property
    def _group(self) -> str | None:
        return without_group(self.formula)[1]

    @property
    def _errors(self) -> str:
        return getattr(self, "errors", self._law)

    @property
    def _index(self) -> str:
        return index_text(self.formula, self.mundlak)

    @property
    def _effect_equations(self) -> list[str]:
        return effect_equations(self._group)

    @property
    def _outcome_equations(self) -> list[str]:
        return [
            *outcome_equations(self.scale, "", self._index, self._errors),
            *self._effect_equations,
        ]

    def _link(self, gap: str) -> str:
        return (
            rf"{_LINKS[self._law]}(({gap}) \, e^{{-H_i \alpha}})"
            if self.scale
            else f"{_LINKS[self._law]}({gap})"
        )

    def _equation_of(self, formula: str, table: pd.DataFrame, **more: Any) -> Equation:
        return read(formula, table, scale=self.scale, offsets=True, **more)

    def _indexed(self, equation: Equation, table: pd.DataFrame, **more: Any) -> IndexEquation:
        return IndexEquation.of(
            equation, table, self._group, errors=self._errors, mundlak=self.mundlak, **more
        )

    def _alone(self, equation: Equation, table: pd.DataFrame) -> Structure:
        """The plain normal models have a kernel of their own."""
        plain = self._errors == "normal" and not (self._group or has_offset(self.formula))
        return Structure((equation if plain else self._indexed(equation, table),))

    def _problem(self, table: pd.DataFrame, rows: Array, structure: Structure) -> Problem:
        if not isinstance(equation := structure.outcomes[0], IndexEquation):
            return super()._problem(table, rows, structure)
        return IndexProblem(
            self, table, rows, equation, self.priors if isinstance(self.priors, Mapping) else {}
        )


@dataclass(frozen=True, repr=False)
class _Limited(NormalModel):
    left: Limit = 0
    right: Limit = None
    scale: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_limits(self.left, self.right)
        require_scale(self.scale)

    def _stand_ins(self, table: pd.DataFrame) -> dict[str, Array]:
        lower, upper = limits_at((self.left, self.right), table)
        first = np.where(np.isfinite(lower), lower, np.minimum(upper, 4.0) - 4.0)
        return {self._plain: first + np.minimum(upper - first, 4.0) * stand_in(table) / 4}


@dataclass(frozen=True, repr=False)
class Tobit(_Limited, IndexModel):
    """y* = Xβ + u, u ~ N(0, σ²), and y = y* held between ``left`` and ``right``.

    Tobin (1958); Amemiya's type I. The parameters are ``coefficients`` and ``variance``.

    Parameters
    ----------
    formula
        It may add ``(1 | firm)``, a normal effect for each group with the ``group_variance``, and
        ``offset(z)``, a term whose coefficient is one.
    left, right
        Each a number, the name of a column of limits by row, or None. A censored row holds its
        limit.
    scale
        Regressors H, as in ``"age + kids"``, that make σ_i = σ exp(Hα). α is
        ``scale_coefficients``.
    errors
        ``"normal"``, or ``"t"`` for Student errors with ``nu`` above 2 and the same variance.
    weights
        A column of frequency weights: each row counts so many times.
    mundlak
        Add each group's means of the regressors that vary within groups (Mundlak 1978).
    priors
        By parameter.

    Examples
    --------
    >>> table = pd.DataFrame({"x": np.linspace(-2, 2, 50)})
    >>> truth = {"coefficients": [0.0, 1.0], "variance": 1.0}
    >>> float(Tobit("y ~ x").simulate(table, truth, seed=1)["y"].min())
    0.0
    """

    errors: str = field(default="normal", kw_only=True)
    _stem: ClassVar = "tobit"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "errors", student_law(self.errors))

    @property
    def equations(self) -> list[str]:
        y = "y_i^*" if self.left is None else r"\max(y_i^*, L_i)"
        y = y if self.right is None else rf"\min({y}, U_i)"
        return [*self._outcome_equations, f"y_i = {y}"]

    def _read(self, table: pd.DataFrame) -> Structure:
        limits = self.left, self.right
        return self._alone(self._equation_of(self._plain, table, limits=limits), table)


@dataclass(frozen=True, repr=False)
class TruncatedRegression(_Limited):
    """y = Xβ + u, u ~ N(0, σ²), in data that lack every row beyond ``left`` or ``right``.

    The truncated form of type I (Amemiya, 1984). Its parameters, limits, ``scale`` and ``weights``
    are as in :class:`Tobit`.

    Examples
    --------
    >>> table = pd.DataFrame({"x": np.linspace(-2, 2, 50)})
    >>> truth = {"coefficients": [0.0, 1.0], "variance": 1.0}
    >>> bool(TruncatedRegression("y ~ x").simulate(table, truth, seed=1)["y"].min() > 0)
    True
    """

    @property
    def name(self) -> str:
        return named("truncated", self.scale)

    @property
    def equations(self) -> list[str]:
        return [*outcome_equations(self.scale), r"y_i = y_i^* \mid L_i < y_i^* < U_i"]

    def _read(self, table: pd.DataFrame) -> Structure:
        equation = read(self.formula, table, scale=self.scale, limits=(self.left, self.right))
        return Structure((replace(equation, exact=True),), truncated=True)


@dataclass(frozen=True, repr=False)
class Binary(IndexModel):
    @property
    def equations(self) -> list[str]:
        return [f"P(y_i = 1) = {self._link(self._index)}", *self._effect_equations]

    def _read(self, table: pd.DataFrame) -> Structure:
        equation = self._equation_of(self._plain, table, binary=True)
        return self._alone(as_binary(equation, ", or use eb.OrderedProbit"), table)

    def _stand_ins(self, table: pd.DataFrame) -> dict[str, Array]:
        return {self._plain: np.arange(len(table)) % 2.0}


@dataclass(frozen=True, repr=False)
class Probit(Binary):
    """y = 1 where Xβ + u > 0, u ~ N(0, 1), and otherwise y = 0.

    The selection equation of the tobit family on its own. β is ``coefficients``. The outcome holds
    0 and 1, or any two labels. The other arguments are as in :class:`Tobit`.

    Examples
    --------
    >>> table = pd.DataFrame({"x": [-9.0, -8.0, 8.0, 9.0]})
    >>> Probit("y ~ x").simulate(table, {"coefficients": [0.0, 1.0]}, seed=1)["y"].tolist()
    [0.0, 0.0, 1.0, 1.0]
    """

    _stem: ClassVar = "probit"


def student_law(errors: str) -> str:
    if (law := law_name(errors)) == "skew-t":
        raise InputError('These errors may be "normal" or "t". For a skewed outcome, try its log.')
    return law


def require_mundlak(mundlak: bool, group: str | None) -> None:
    require_flag("mundlak", mundlak)
    if mundlak and not group:
        raise InputError(
            'mundlak needs groups. Add them to the formula, as in "y ~ x + (1 | firm)".'
        )


def index_name(stem: str, errors: str, group: str | None, mundlak: bool, scale: str | None) -> str:
    return named(
        stem + "-t" * (errors == "t") + "-panel" * bool(group) + "-mundlak" * mundlak, scale
    )


def index_text(formula: str, mundlak: bool) -> str:
    """In LaTeX."""
    more = r" + \bar X_{g(i)} \gamma" * mundlak + " + o_i" * has_offset(formula)
    return r"X_i \beta" + more + " + a_{g(i)}" * bool(without_group(formula)[1])


def effect_equations(group: str | None) -> list[str]:
    return [r"a_g \sim N(0, \tau^2)"] * bool(group)


def require_scale(*scales: str | None) -> None:
    for scale in scales:
        if scale is not None:
            parse(scale)


def named(name: str, *scales: str | None) -> str:
    return f"{name}-heteroskedastic" if any(scales) else name


def stand_in(table: pd.DataFrame) -> Array:
    """Positive outcomes of about unit spread, for a table that has none yet."""
    return 0.5 + 1.5 * (np.arange(len(table)) % 3)


def outcome_equations(
    scale: str | None, regime: str = "", index: str = "", errors: str = "normal"
) -> list[str]:
    """An outcome in LaTeX."""
    i, own = f"_{{{regime}i}}", f"_{regime}" if regime else ""
    sd = rf"\sigma{i}" if scale else rf"\sigma{own}"
    index, law = index or rf"X{i} \beta{own}", r"t_\nu" if errors == "t" else "N"
    lines = [rf"y{i}^* = {index} + u{i}, \quad u{i} \sim {law}(0, {sd}^2)"]
    return lines + [rf"{sd} = \sigma{own} \exp(H{i} \alpha{own})"] * bool(scale)
