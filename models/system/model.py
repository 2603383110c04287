"""Simultaneous equations."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.data.series import Data
from ..core.data.tables import as_table
from ..core.errors import DataWarning, unknown, warn
from ..core.priors.covariance import InverseWishart as InverseWishart
from .expression import variable
from .least_squares import SystemEstimate, estimate
from .problem import SystemProblem
from .sample import completed, evaluate, numbers, require_time_order
from .solution import Structural
from .space import SystemSettings, calibrated
from .structure import INTERCEPT, statements


@dataclass(frozen=True, repr=False)
class System(SystemSettings):
    """f_i(y_t, x_t) = β_i' z_i(y_t, x_t) + u_it with u_t ~ N(0, Σ), and identities g(y_t, x_t) = 0.

    Pawlowski (1980), section 4, where it is B y + C x = ξ. Here x holds the exogenous variables and
    all lags, and terms need not be linear. The likelihood has the Jacobian ``|det ∂u_t/∂y_t|``. The
    parameters are ``coefficients``, such as ``c~lag(p)``, and ``covariance`` or ``variances``.

    Parameters
    ----------
    formula
        Equations such as ``"c ~ p + lag(p)"``: a list, a dictionary by name, or one text parted by
        ``;`` or lines. It may hold identities too.
    identities
        Exact relations such as ``"x = c + i + g"``, with the variable they determine on the left.
    endogenous
        Endogenous variables that stand on no left side, such as the price in a market.
    instruments
        Terms that replace the system's own instruments in least squares and in first stages. An
        endogenous variable that has no equation is regressed on them.
    errors
        ``"correlated"`` or ``"independent"`` across equations.
    only
        The name of one equation to fit by itself. See :meth:`single`.

    Examples
    --------
    >>> model = System(["c ~ y + lag(c)", "i ~ lag(y) + r"], identities=["y = c + i + g"])
    >>> model.structure.endogenous, model.structure.exogenous
    (['c', 'i', 'y'], ['r', 'g'])
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("formula", "identities", "endogenous", "instruments"):
            object.__setattr__(self, name, statements(getattr(self, name), name))
        if self.errors not in ("correlated", "independent"):
            raise unknown("kind of errors", self.errors, ("correlated", "independent"))
        self.structure  # noqa: B018 (Faults in the text are reported at once.)

    @property
    def name(self) -> str:
        return "system" if self.only is None else f"system(only={self.only!r})"

    @property
    def equations(self) -> list[str]:
        lines = []
        for i, equation in enumerate(self.structure.equations, 1):
            terms = [
                rf"\beta_{{{i},{k}}}" + ("" if label == INTERCEPT else rf"\, {_upright(label)}")
                for k, label in enumerate(equation.terms)
            ]
            lines.append(f"{_upright(equation.response)} = {' + '.join([*terms, f'u_{{{i}}}'])}")
        return [
            *lines,
            *(_upright(each.text) for each in self.structure.identities),
            r"u \sim N(0, \Sigma)",
        ]

    def single(self, equation: str) -> Self:
        """One equation by limited information: the rest of the system supplies only instruments.

        Its endogenous regressors get unrestricted regressions on those, so a mistake in another
        equation does it no harm. It keeps the priors that were given by label for this equation.
        """
        given = self.priors.get("coefficients") if isinstance(self.priors, Mapping) else None
        if given is not None and not isinstance(given, Mapping):
            labels = self.structure.labels
            given = {label: given.element((k,), (len(labels),)) for k, label in enumerate(labels)}
        own = {k: prior for k, prior in (given or {}).items() if k.startswith(f"{equation}~")}
        priors = {"coefficients": own} if own else None
        return replace(self, only=equation, errors="correlated", priors=priors)

    def least_squares(self, data: Data, method: str = "2sls") -> SystemEstimate:
        """Estimates by ``"ols"``, ``"2sls"`` or ``"3sls"``, on the rows that a fit scores."""
        table = self.prepare(data)
        problem = self._bind(table, self.usable_rows(table))
        for note in problem.notes:
            warn(note, DataWarning)
        return estimate(problem, str(method).lower())

    def calibrated(self, rng: Generator, draws: int) -> Structural:
        """Draws from the priors that were given, as :class:`SystemSolver` takes them."""
        return calibrated(self, rng, draws)

    def prepare(self, data: Data) -> pd.DataFrame:
        table = as_table(data)
        require_time_order(self.structure, table)
        table = completed(self._whole, table)
        for name in self.columns:
            numbers(table, name)
        return table

    def usable_rows(self, data: pd.DataFrame) -> Array:
        structure = self.structure
        needed = [*structure.columns, *structure.instruments().values()]
        needed += map(variable, structure.endogenous)
        return ~np.isnan(evaluate(data, needed)).any(axis=1)

    def _bind(self, data: pd.DataFrame, rows: Array) -> SystemProblem:
        return SystemProblem(self, data, rows)


def _upright(text: object) -> str:
    """A user's text as LaTeX."""
    safe = re.sub(r"[^\w\s()+\-*/=<>,.:^]", "", str(text)).replace("**", "^").replace("_", r"\_")
    return r"\mathrm{" + safe.replace("^", r"\wedge ").replace("*", r"\cdot ") + "}"
