"""Diagnostics of a given correlation matrix."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.results.result import Result
from econbayes.models.core.errors import InputError, unknown
from econbayes.models.regression import hellwig
from econbayes.samplers.numerics.compilation import Array, floats

_SINGULAR = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class CorrelationDiagnostics(Result):
    """What the correlations R of k regressors, and r with a response, imply for its regression.

    Attributes
    ----------
    coefficients, r_squared
        Of the standardised regression: a = R⁻¹r, and r'a.
    coincident
        Whether every a_i has the sign of r_i.
    hellwig, violations
        Whether 0 < r_ij ≤ r_i r_j for every pair, once signs are changed to make r positive; and
        the pairs for which it fails. The inequality implies coincidence and both bounds.
    universal_matrix, universal_coefficients
        G, with r_i r_j off its diagonal, and G⁻¹r.
    neutral_matrix
        The correlations under which only the strongest regressor matters.
    q, r_squared_bound
        Q = Σ r_i² / (1 − r_i²), and Q / (1 + Q). This is R² under G, and a lower bound on R² where
        Hellwig's inequality holds.
    coefficient_bounds
        (1 − R²) r_i / (1 − r_i²). Where the inequality holds, no a_i is nearer to zero.
    eigenvalues, eigenvalue_interval
        Of R, and the bounds on them that :func:`eigenvalue_interval` gives.
    """

    correlations: pd.Series
    coefficients: pd.Series
    r_squared: float
    coincident: bool
    hellwig: bool
    violations: tuple[tuple[str, str], ...]
    universal_matrix: pd.DataFrame
    universal_coefficients: pd.Series
    neutral_matrix: pd.DataFrame
    q: float
    r_squared_bound: float
    coefficient_bounds: pd.Series
    eigenvalues: Array
    eigenvalue_interval: tuple[float, float]

    def summary(self) -> pd.DataFrame:
        """By regressor: its correlation, its coefficient under R and G, and the bound on it."""
        columns = {
            "correlation": self.correlations,
            "coefficient": self.coefficients,
            "universal": self.universal_coefficients,
            "bound": self.coefficient_bounds,
        }
        return pd.DataFrame(columns)

    @property
    def doubts(self) -> tuple[str, ...]:
        """None: these are exact."""
        return ()

    @property
    def heading(self) -> str:
        return f"Correlations of {len(self.correlations)} regressors"

    def plot(self) -> Figure:
        """The standardised coefficients."""
        from econbayes.bayes.display.plots.intervals import plot_estimates

        return plot_estimates(self.coefficients, 0.0, "standardised coefficient", ())

    def _tables(self) -> dict[str, Table]:
        return {"regressors": Table.of(self.summary())}

    def _findings(self) -> list[str]:
        pairs = ", ".join(f"({a}, {b})" for a, b in self.violations[:6])
        more = f" and {len(self.violations) - 6} more" if len(self.violations) > 6 else ""
        low, high = self.eigenvalue_interval
        return [
            f"The model is {'' if self.coincident else 'not '}coincident.",
            f"Hellwig's inequality holds, so R² = {self.r_squared:.4g} is at least "
            f"{self.r_squared_bound:.4g}."
            if self.hellwig
            else f"Hellwig's inequality fails for {pairs or 'a zero correlation'}{more}, so the "
            f"bounds do not apply. R² = {self.r_squared:.4g}; under the universal matrix it would "
            f"be {self.r_squared_bound:.4g}.",
            f"The eigenvalues, {self.eigenvalues[0]:.4g} to {self.eigenvalues[-1]:.4g}, lie within "
            f"[{low:.4g}, {high:.4g}].",
        ]


def correlation_diagnostics(
    matrix: pd.DataFrame | ArrayLike, response: Hashable | ArrayLike
) -> CorrelationDiagnostics:
    """Coincidence, Hellwig's inequality and its bounds, after Kolupa and Plebaniak (2011).

    Parameters
    ----------
    matrix, response
        The regressors' correlation matrix, and the vector of their correlations with the response.
        Or a DataFrame that includes the response, such as ``table.corr()``, and its name. Signs and
        order are free, and results keep them.

    Returns
    -------
    CorrelationDiagnostics
        Each diagnostic, by regressor or by pair.

    Examples
    --------
    >>> R = [[1, 0.01, 0.02], [0.01, 1, 0.04], [0.02, 0.04, 1]]
    >>> found = correlation_diagnostics(R, [0.1, 0.2, 0.3])
    >>> found.hellwig, round(found.r_squared, 4), round(found.r_squared_bound, 4)
    (True, 0.1339, 0.1309)
    """
    values, r, names = _pair(matrix, response)
    eigenvalues = np.linalg.eigvalsh(values)
    if eigenvalues[0] < _SINGULAR:
        raise InputError(
            f"The regressors' correlation matrix has the eigenvalue {eigenvalues[0]:.3g}, so it is "
            "not positive definite. Leave out a collinear regressor, or check the entries."
        )
    if not (r_squared := float(r @ np.linalg.solve(values, r))) < 1 - _SINGULAR:
        raise InputError(
            f"These correlations would give R² = {r_squared:.4g}, and it must be below 1: the "
            "joint matrix of response and regressors is not positive definite. Check the entries."
        )
    implied, (low, high) = hellwig.implied(values, r), hellwig.interval(values)
    return CorrelationDiagnostics(
        correlations=pd.Series(r, names),
        coefficients=pd.Series(implied.coefficients, names),
        r_squared=r_squared,
        coincident=bool(implied.coincident),
        hellwig=bool(implied.hellwig),
        violations=tuple((names[i], names[j]) for i, j in np.argwhere(np.triu(~implied.within, 1))),
        universal_matrix=pd.DataFrame(hellwig.universal(r), names, names),
        universal_coefficients=pd.Series(r / (1 - r**2) / (1 + implied.q), names),
        neutral_matrix=pd.DataFrame(hellwig.neutral(r), names, names),
        q=float(implied.q),
        r_squared_bound=float(implied.bound),
        coefficient_bounds=pd.Series((1 - r_squared) * r / (1 - r**2), names),
        eigenvalues=eigenvalues,
        eigenvalue_interval=(float(low), float(high)),
    )


def eigenvalue_interval(matrix: pd.DataFrame | ArrayLike) -> tuple[float, float]:
    """An interval that holds every eigenvalue of a symmetric k × k matrix A.

    It is tr(A)/k ± √((k − 1)(k tr(A²) − (tr A)²)) / k (Kolupa and Plebaniak, 2011). A lower end
    above zero proves that A is positive definite. Any other leaves that undecided.

    Parameters
    ----------
    matrix
        A, as an array or a table.

    Returns
    -------
    tuple of float
        Its lower and upper end.

    Examples
    --------
    >>> eigenvalue_interval([[1, 0.2], [0.2, 1]])
    (0.8, 1.2)
    """
    low, high = hellwig.interval(_symmetric(matrix)[0])
    return float(low), float(high)


def _numbers(given: pd.DataFrame | ArrayLike, what: str) -> Array:
    try:
        return floats(given)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers only, in rows of equal length.") from None


def _symmetric(matrix: pd.DataFrame | ArrayLike) -> tuple[Array, list[Hashable]]:
    """A checked matrix, and its columns' names."""
    if isinstance(matrix, pd.DataFrame) and matrix.index.is_unique:
        matrix = matrix.loc[matrix.columns] if set(matrix.index) == set(matrix.columns) else matrix
    values = _numbers(matrix, "The matrix")
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(
            f"The matrix must be square, not of the shape {values.shape}. For a table of data, "
            "pass table.corr()."
        )
    names = list(getattr(matrix, "columns", [f"x{i + 1}" for i in range(len(values))]))
    with np.errstate(invalid="ignore"):
        scale = np.abs(values[np.isfinite(values)]).max(initial=0.0)
        wrong = np.argwhere(~(np.abs(values - values.T) <= 1e-8 * scale))
    if len(wrong):
        i, j = wrong[0]
        raise InputError(
            f"The matrix must be finite and symmetric, but has {values[i, j]:g} at ({names[i]}, "
            f"{names[j]}) and {values[j, i]:g} at ({names[j]}, {names[i]}). Correct that."
        )
    return (values + values.T) / 2, names


def _pair(
    matrix: pd.DataFrame | ArrayLike, response: Hashable | ArrayLike
) -> tuple[Array, Array, pd.Index]:
    values, names = _symmetric(matrix)
    if (off := np.abs(np.diag(values) - 1) > 1e-8).any():
        raise InputError(
            f"A correlation matrix has ones on its diagonal, but {names[off.argmax()]} has "
            f"{np.diag(values)[off.argmax()]:g}. Standardise a covariance matrix first."
        )
    if isinstance(response, str):
        if response not in names:
            raise unknown("response", response, names)
        others = [i for i, name in enumerate(names) if name != response]
        r, values = values[names.index(response), others], values[np.ix_(others, others)]
        names = [names[i] for i in others]
    elif isinstance(response, pd.Series) and isinstance(matrix, pd.DataFrame):
        labelled = set(names) <= set(response.index)
        r = _numbers(response[names] if labelled else response, "response")
    else:
        r = _numbers(response, "response")
    if r.shape != (len(names),) or not names:
        raise InputError(
            f"response must be a name in the matrix, or one correlation for each of its "
            f"{len(names)} regressors."
        )
    if (outside := ~(np.abs(r) < 1)).any():
        raise InputError(
            f"The correlation of {names[outside.argmax()]} with the response is "
            f"{r[outside.argmax()]:g}. It must lie strictly between −1 and 1."
        )
    return values, r, pd.Index(names, name="regressor")
