"""Linear regression."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..core.contract import Model, Problem
from ..core.data.extras import has_offset, repeated, require_weights, without_group
from ..core.data.formula import Design, design
from ..core.data.series import Data
from ..core.data.tables import as_table
from ..core.errors import InputError, unknown
from ..tobit.equation import read
from ..tobit.index.equation import IndexEquation
from ..tobit.model import (
    effect_equations,
    index_name,
    index_text,
    outcome_equations,
    require_mundlak,
    require_scale,
)
from ..tobit.structure import Structure
from .dynamics import in_form, response_text
from .extended import extended_problem
from .problem import RegressionProblem
from .sample import complete_rows, has_lags, require_time_order, spelt_out

_ERRORS = ("independent", "ar1", "t")
_OTHER_NAMES = {"normal": "independent", "gaussian": "independent", "student": "t"}
_FORMS = ("partial-adjustment", "error-correction")
_SIGNS = {"+": 1, "positive": 1, 1: 1, "-": -1, "negative": -1, -1: -1}


@dataclass(frozen=True, repr=False)
class Regression(Model):
    """y_t = x_t'β + u_t, where u_t ~ N(0, σ²) or u_t = ρ u_{t−1} + N(0, σ²).

    The parameters are ``coefficients``, ``variance`` and, with AR(1) errors, ``rho``. Where the
    formula has lags, a fit also holds ``long_run`` effects, the speed of ``adjustment``, and
    whether each draw is ``stable``. The dynamic forms are those of Florczak's (2013) blocks for the
    W8D-2010 model of Poland.

    Parameters
    ----------
    formula
        Such as ``"diff(log(c)) ~ lag(log(c)) + lag(log(y), 2) + C(quarter)"``. Lags count rows.
        It may add ``(1 | firm)`` and ``offset(z)``, as in :class:`Tobit`.
    errors
        ``"independent"`` and normal; ``"t"``, with ``nu``; or ``"ar1"`` for stationary first-order
        autocorrelation.
    scale, weights, mundlak
        As in :class:`Tobit`.
    form
        Takes the formula as a long-run relation. For ``y ~ x``, ``"partial-adjustment"`` fits
        ``y ~ lag(y) + x``, and ``"error-correction"`` fits ``diff(y) ~ diff(x) + lag(y) + lag(x)``.
    signs
        ``"+"`` or ``"-"`` by regressor. The prior is cut to these signs and renormalised.
    priors
        By parameter, or the set ``"conjugate"`` (Zellner's, with g = n) or ``"flat"``. See also
        :class:`Conjugate`, :class:`GPrior`, :class:`AtMeans` and :class:`Orthogonalised`.

    Examples
    --------
    >>> table = pd.DataFrame({"y": [1.1, 1.9, 3.2, 3.9, 5.1, 5.8], "x": range(6)})
    >>> fit = eb.fit(Regression("y ~ x", signs={"x": "+"}), table, seed=1, progress=False)
    >>> print(round(fit.summary().loc["coefficients[x]", "mean"], 1))
    1.0
    """

    formula: str
    errors: str = field(default="independent", kw_only=True)
    form: str | None = field(default=None, kw_only=True)
    signs: Mapping[str, str | int] | None = field(default=None, kw_only=True, hash=False)
    scale: str | None = field(default=None, kw_only=True)
    weights: str | None = field(default=None, kw_only=True)
    mundlak: bool = field(default=False, kw_only=True)
    prior_sets: ClassVar = {"conjugate": {}, "flat": {}}  # They take their scale from the data.
    tune: ClassVar = 200

    def __post_init__(self) -> None:
        super().__post_init__()
        response_text(spelt_out(without_group(self.formula)[0]))
        object.__setattr__(self, "errors", _OTHER_NAMES.get(str(self.errors), self.errors))
        require_scale(self.scale)
        require_weights(self.weights)
        require_mundlak(self.mundlak, self._group)
        if (self._extended or self.weights) and (self.form or self.errors == "ar1"):
            raise InputError(
                'form and errors="ar1" take no group effect, offset, scale or weights. Write the '
                "lags into the formula instead."
            )
        if self.weights and has_lags(self.formula):
            raise InputError("Lags count rows, which weights repeat. Add the lags to the table.")
        if self.errors not in _ERRORS:
            raise unknown("kind of errors", self.errors, _ERRORS)
        if self.form not in (None, *_FORMS):
            raise unknown("form", self.form, _FORMS)
        if self.signs is not None:
            if not isinstance(self.signs, Mapping):
                raise InputError('signs must be a dictionary by regressor, as in {"price": "-"}.')
            for name, sign in self.signs.items():
                if sign not in list(_SIGNS):
                    raise InputError(f'The sign of {name} must be "+" or "-", not {sign!r}.')
            object.__setattr__(self, "signs", dict(self.signs))

    @property
    def _group(self) -> str | None:
        return without_group(self.formula)[1]

    @property
    def _extended(self) -> bool:
        """Whether it is a tobit without limits, rather than least squares."""
        return bool(self._group or self.scale or self.errors == "t" or has_offset(self.formula))

    @property
    def name(self) -> str:
        if self._extended:
            return index_name("regression", self.errors, self._group, self.mundlak, self.scale)
        return (self.form or "regression") + ("-ar1" if self.errors == "ar1" else "")

    @property
    def equations(self) -> list[str]:
        if self._extended:
            lines = outcome_equations(
                self.scale, "", index_text(self.formula, self.mundlak), self.errors
            )
            return [line.replace("^*", "") for line in lines] + effect_equations(self._group)
        mean = {
            None: r"y_t = x_t'\beta",
            "partial-adjustment": r"y_t = \phi y_{t-1} + x_t'\beta",
            "error-correction": r"\Delta y_t = \Delta x_t'\gamma + \phi y_{t-1} + x_{t-1}'\beta",
        }[self.form]
        errors = r"u_t = \rho u_{t-1} + \varepsilon_t,\ \varepsilon_t"
        return [
            f"{mean} + u_t",
            (errors if self.errors == "ar1" else "u_t") + r" \sim N(0, \sigma^2)",
        ]

    def prepare(self, data: Data) -> pd.DataFrame:
        table = repeated(as_table(data), self.weights)
        if self.form or self.errors == "ar1" or has_lags(self.formula):
            require_time_order(table)
        return table

    def usable_rows(self, data: pd.DataFrame) -> Array:
        return (
            self._structure(data).usable if self._extended else complete_rows(self._design(data)[1])
        )

    def _structure(self, table: pd.DataFrame) -> Structure:
        formula = spelt_out(
            without_group(self.formula)[0],
            table.drop(columns=[self._group, self.weights], errors="ignore"),
        )
        equation, law = (
            read(formula, table, scale=self.scale, offsets=True),
            "t" if self.errors == "t" else "normal",
        )
        return Structure(
            (IndexEquation.of(equation, table, self._group, errors=law, mundlak=self.mundlak),)
        )

    def _design(self, table: pd.DataFrame, rows: Array | None = None) -> tuple[str, Design]:
        formula = spelt_out(
            self.formula,
            table.drop(columns=[self.weights], errors="ignore") if self.weights else table,
        )
        if self.form:
            formula = in_form(formula, design(formula, table), self.form)
        return formula, design(formula, table, rows)

    def bind(self, data: Data, rows: Array | None = None) -> Problem:
        return self._bind(self.prepare(data), rows)  # So that the formula is evaluated once.

    def _bind(self, data: pd.DataFrame, rows: Array | None) -> Problem:
        signs = {str(name): _SIGNS[sign] for name, sign in (self.signs or {}).items()}
        if self._extended:
            return extended_problem(self, data, rows, self._structure(data), signs)
        formula, evaluated = self._design(data, rows)
        rows = complete_rows(evaluated) if rows is None else rows
        return RegressionProblem(self, data, rows, formula, evaluated, signs, self.errors == "ar1")
