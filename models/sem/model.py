"""Structural equation models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from econbayes.samplers.numerics.compilation import Array
from ..core.data.series import Data
from ..core.data.storage_types import is_numeric
from ..core.data.tables import as_table
from ..core.errors import InputError, require_count, unknown
from ..core.priors.covariance import require_covariance
from .layout import EQUALITIES, SEMSettings, needed_columns
from .problem import SEMProblem


@dataclass(frozen=True, repr=False)
class SEM(SEMSettings):
    """η = B η + Γ ξ + ζ, y = Λ_y η + ε, x = Λ_x ξ + δ, with normal shocks.

    Osińska, Pietrzak and Żurek (2011), in the syntax and with the defaults of lavaan's ``sem``.
    The parameters are ``loadings``, ``regressions``, ``variances``, ``correlations``, and either
    ``means`` or, where the model restricts those, ``intercepts``. A fit also holds
    ``standardised`` paths, ``covariances``, ``r_squared`` and what ``:=`` has ``defined``.

    Parameters
    ----------
    formula
        Statements with ``=~``, ``~``, ``~~``, ``:=``, ``==``, ``<`` and ``>``, a line each or
        parted by ``;``. Restrictions are linear in the labels.
    group
        A column whose values split the rows into groups, in order of first appearance.
    group_equal, group_partial
        What the groups share, such as ``["loadings"]``; and exceptions, such as ``["f =~ x2"]``.
    std_lv
        Fix each factor's variance at one, in place of its first loading.
    orthogonal
        Add no covariances between factors.
    fixed_x
        Condition on the observed variables that nothing explains, as a regression does.
    multiplier
        The chi-square is the discrepancy times ``"n"``, as in lavaan, or ``"n-1"``, as in AMOS.
    missing
        ``"listwise"`` drops rows with blanks. ``"fiml"`` scores the values that each row has.

    Examples
    --------
    >>> model = SEM("skill =~ a + b + c")
    >>> rows = SEM.rows_from(pd.DataFrame(0.5 + 0.5 * np.eye(3), columns=["a", "b", "c"]), 100)
    >>> list(model.resolve_priors(rows)["loadings"])
    ['skill=~b', 'skill=~c']
    """

    draws = 1500

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.formula, list | tuple):
            object.__setattr__(self, "formula", "\n".join(map(str, self.formula)))
        for name in ("group_equal", "group_partial"):
            given = getattr(self, name) or ()
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(given))
        for equality in self.group_equal:
            if equality not in EQUALITIES:
                raise unknown("kind of equality", equality, EQUALITIES)
        if self.group_equal and self.group is None:
            raise InputError("group_equal needs groups. Name their column with group=.")
        if self.multiplier not in ("n", "n-1"):
            raise unknown("multiplier", self.multiplier, ("n", "n-1"))
        if self.missing in ("ml", "direct", "FIML", "ML"):  # lavaan's other names for it.
            object.__setattr__(self, "missing", "fiml")
        if self.missing not in ("listwise", "fiml"):
            raise unknown("treatment of missing values", self.missing, ("listwise", "fiml"))
        if self.group in self.syntax.observed:
            raise InputError(f"{self.group} defines the groups, so it cannot be in the model too.")

    name = "sem"

    @property
    def equations(self) -> list[str]:
        return [
            r"\eta = B \eta + \Gamma \xi + \zeta",
            r"y = \nu_y + \Lambda_y \eta + \epsilon, \quad x = \nu_x + \Lambda_x \xi + \delta",
            r"\xi \sim N(0, \Phi), \quad \zeta \sim N(0, \Psi), \quad "
            r"(\epsilon, \delta) \sim N(0, \Theta)",
        ]

    def prepare(self, data: Data) -> pd.DataFrame:
        table = as_table(data)
        for name in self.columns:
            if name not in table:
                raise unknown("column", name, table.columns)
            if name != self.group and not is_numeric(table[name]):
                raise InputError(f"{name} is not numeric. Recode it as numbers or as 0/1 columns.")
        for name in self.syntax.latent:
            if name in table:
                raise InputError(f"{name} names both a factor and a column. Rename one of them.")
        return table

    def usable_rows(self, data: pd.DataFrame) -> Array:
        present = data[self.columns].notna()
        scored = present.drop(columns=needed_columns(self), errors="ignore")
        some = scored.any(axis=1) if self.missing == "fiml" else True
        return (present[needed_columns(self)].all(axis=1) & some).to_numpy()

    def _bind(self, data: pd.DataFrame, rows: Array) -> SEMProblem:
        return SEMProblem(self, data, rows)

    @staticmethod
    def rows_from(
        covariance: pd.DataFrame, observations: int, means: ArrayLike = 0.0
    ) -> pd.DataFrame:
        """Artificial rows with exactly these means and this covariance matrix, as ``.cov()`` gives.

        The likelihood depends on nothing else, so they stand in for data whose moments alone are
        published. Their factor scores mean nothing.
        """
        matrix = as_table(covariance).to_numpy(float)
        if matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"A covariance matrix is square, but this has shape {matrix.shape}.")
        require_covariance(matrix, "The covariance")
        require_count("observations", observations, len(matrix) + 1)
        noise = np.random.default_rng(0).standard_normal((observations, len(matrix)))
        white = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(observations - 1)
        return (
            pd.DataFrame(white @ np.linalg.cholesky(matrix).T, columns=covariance.columns) + means
        )
