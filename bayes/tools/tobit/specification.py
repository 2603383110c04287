"""Hausman's test of a normal model against an estimator that assumes less."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from scipy import stats

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.inference.maximum_likelihood import maximise
from econbayes.bayes.results.fit import Fit
from econbayes.bayes.results.result import Result
from econbayes.models.core.contract import Problem
from econbayes.models.core.errors import ConvergenceWarning, InputError, unknown, warn
from econbayes.samplers.mcmc.bootstrap import dirichlet_weights
from econbayes.samplers.numerics.compilation import Array

_COVARIANCES = ("paired", "difference")
_DRAWS_EACH = 10  # Bootstrap draws needed for each coefficient that is compared.


@runtime_checkable
class Robust(Protocol):
    """A problem that is estimated without a likelihood, and drawn by the Bayesian bootstrap."""

    @property
    def estimate(self) -> Array: ...

    @property
    def comparable(self) -> list[str]:
        """The labels that mean the same in the normal model."""

    def normal(self) -> Problem:
        """The same equations with normal errors, on the same rows."""


@runtime_checkable
class Efficient(Protocol):
    def influence(self, values: Array) -> Array:
        """By observation, how its weight moves the maximum of the likelihood."""


@dataclass(frozen=True, eq=False, repr=False)
class HausmanTest(Result):
    """A small ``p_value`` rejects the normal model. ``table`` sets the estimates side by side."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
    table: pd.DataFrame
    doubts: tuple[str, ...] = ()

    @property
    def heading(self) -> str:
        return (
            f"Hausman's test: chi-square {self.statistic:.4g} on {self.degrees_of_freedom} degrees "
            f"of freedom, p = {self.p_value:.3g}"
        )

    def plot(self) -> Figure:
        """The difference between the two estimates of each coefficient, in standard errors."""
        from econbayes.bayes.display.plots.intervals import plot_estimates

        scores = self.table["difference"] / self.table["se"]
        return plot_estimates(scores, 1.0, "difference in standard errors", self.doubts)

    def _tables(self) -> dict[str, Table]:
        return {"estimates": Table.of(self.table)}


def hausman(fit: Fit, *, covariance: str = "paired") -> HausmanTest:
    """Compare a semiparametric fit's coefficients with normal maximum likelihood on its rows.

    Parameters
    ----------
    fit
        A fit of a semiparametric estimator, such as :class:`CLAD`.
    covariance
        That of the difference between the estimates. ``"paired"`` follows both through the same
        bootstrap weights. ``"difference"`` is the textbook V1 − V0, which is the same in large
        normal samples but need not be positive definite; only its positive part is used.

    Returns
    -------
    HausmanTest
        The statistic, its p value and both sets of coefficients.
    """
    if not isinstance(fit, Fit) or not isinstance(problem := fit.problem, Robust):
        raise InputError("hausman needs the fit of a semiparametric model, such as eb.CLAD(...).")
    if covariance not in _COVARIANCES:
        raise unknown("covariance", covariance, _COVARIANCES)
    labels, normal = problem.comparable, problem.normal()
    assert isinstance(normal, Efficient)
    best, draws = maximise(normal, 0), np.concatenate(fit.values)
    if not labels or len(draws) < _DRAWS_EACH * len(labels):
        raise InputError(
            f"The test needs a slope to compare and {_DRAWS_EACH} draws for each, but there are "
            f"{len(labels)} and {len(draws)}. Add a regressor or raise draws."
        )
    ours, theirs = ([p.space.labels.index(name) for name in labels] for p in (fit.problem, normal))
    draws, difference = draws[:, ours], problem.estimate[ours] - best.parameters[labels].to_numpy()
    scale = np.where(np.ptp(draws, axis=0) > 0, draws.std(axis=0), 1.0)
    influence = normal.influence(best.parameters.to_numpy())[:, theirs]
    if covariance == "paired":
        seeds = fit.idata["sample_stats"]["weights_seed"].to_numpy().ravel()
        moves = np.array([(dirichlet_weights(s, len(influence)) - 1) @ influence for s in seeds])
        spread = np.atleast_2d(np.cov(((draws - moves) / scale).T))
    else:
        spread = np.cov((draws / scale).T) - (influence / scale).T @ (influence / scale)
    sizes, axes = np.linalg.eigh(spread)
    used, doubts = sizes > 1e-10, [*fit.doubts, *best.doubts]
    if not used.all():
        doubts.append(
            f"the covariance of the difference is positive in only {used.sum()} of {used.size} "
            'directions, and the test uses those. Prefer covariance="paired", with more draws.'
        )
    statistic = float(np.sum((difference / scale @ axes[:, used]) ** 2 / sizes[used]))
    rank = used.sum()
    columns = {
        fit.model.name: problem.estimate[ours],
        "maximum_likelihood": best.parameters[labels].to_numpy(),
        "difference": difference,
        "se": scale * np.sqrt(np.where(np.diag(spread) > 0, np.diag(spread), np.nan)),
    }
    for doubt in doubts:
        warn(f"Hausman's test is unreliable: {doubt}", ConvergenceWarning)
    p_value = float(stats.chi2.sf(statistic, rank))
    return HausmanTest(statistic, int(rank), p_value, pd.DataFrame(columns, labels), tuple(doubts))
