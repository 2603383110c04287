"""How each series loads on the factors, and how much of its variance they explain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.results.fit import Fit, kept_draws
from econbayes.bayes.results.result import Result
from econbayes.models.core.errors import InputError, require_probability
from econbayes.models.factor_sv.problem import FactorProblem
from econbayes.samplers.numerics.compilation import Array

_DRAWS = 500
_COLUMNS = ["mean", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False)
class FactorLoadings(Result):
    """Each table has the posterior ``mean``, and an interval from ``lower`` to ``upper``.

    Attributes
    ----------
    table
        The loadings, by series and factor.
    common_share
        By series, the share of its variance that the factors explain, averaged over the dates.
        ``fit.path("common_share")`` has it by date.
    """

    model: str
    table: pd.DataFrame
    common_share: pd.DataFrame
    probability: float
    doubts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if (
            self.table.index.nlevels != 2
            or not list(self.table) == list(self.common_share) == _COLUMNS
        ):
            raise InputError("Its tables are not those of loadings.")

    def plot(self) -> Figure:
        """Each factor's loadings, and the common shares, with their intervals."""
        from .plots import plot_loadings

        by_factor = self.table.groupby(level=1, sort=False)
        panels = {f"Loadings on factor {j}": each.droplevel(1) for j, each in by_factor}
        return plot_loadings(panels | {"Common share of variance": self.common_share}, self.doubts)

    @property
    def heading(self) -> str:
        return f"The loadings of {self.model}, with {self.probability:.0%} intervals"

    def _tables(self) -> dict[str, Table]:
        shares = Table.of(self.common_share, ".3f")._replace(
            notes=["The share of variance that is common."]
        )
        return {"loadings": Table.of(self.table, ".3g"), "common_share": shares}


def factor_loadings(fit: Fit, probability: float = 0.9) -> FactorLoadings:
    """The loadings of factor SV, and the share of each series' variance that is common.

    Parameters
    ----------
    fit
        A fit of :class:`FactorSV` with one factor or more.
    probability
        Of the equal-tailed intervals.

    Returns
    -------
    FactorLoadings
        Both tables, with a plot.
    """
    require_probability(probability)
    if not (
        isinstance(fit, Fit)
        and isinstance(fit.problem, FactorProblem)
        and fit.problem.model.factors
    ):
        raise InputError("factor_loadings needs the result of eb.fit for eb.FactorSV(1) or more.")
    problem, coords = fit.problem, fit.problem.space.coords

    def described(draws: Array, index: pd.Index) -> pd.DataFrame:
        ends = np.quantile(draws, [(1 - probability) / 2, (1 + probability) / 2], axis=0)
        return pd.DataFrame(np.transpose([draws.mean(axis=0), *ends]), index, _COLUMNS)

    cells = pd.MultiIndex.from_product(
        [problem.series, coords["factor"]], names=["series", "factor"]
    )
    loadings = described(np.concatenate(fit.values)[:, problem.space.slices["loadings"]], cells)
    shares = np.divide(*problem.variances(*kept_draws(fit, _DRAWS))).mean(axis=1)
    common = described(shares, pd.Index(problem.series, name="series"))
    return FactorLoadings(fit.title, loadings, common, probability, fit.doubts)


def figures(fit: Fit) -> list[tuple[Callable[[], Figure], str]]:
    shown = isinstance(fit.problem, FactorProblem)
    return [
        (lambda: factor_loadings(fit).plot(), "Loadings, and what the factors explain.")
    ] * shown
