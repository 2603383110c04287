"""A series taken apart into its components."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.results.fit import Fit, dated_paths
from econbayes.bayes.results.result import Result
from econbayes.models.core.data.series import label
from econbayes.models.core.errors import InputError, unknown
from econbayes.models.unobserved.problem import ComponentsProblem


@dataclass(frozen=True, eq=False, repr=False)
class Components(Result):
    """The components given all the data. ``components["trend"]`` is one of them, by date.

    Attributes
    ----------
    outcome
        What they explain. It is blank where it is missing.
    table
        By component and date: the posterior ``mean``, and a band from ``lower`` to ``upper``.
    probability
        That of the band.
    alone
        Whether the trend is the outcome's level, there being no regressor beside it.
    """

    model: str
    outcome: pd.Series
    table: pd.DataFrame
    probability: float
    alone: bool
    doubts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.table.index.nlevels != 2 or list(self.table) != ["mean", "lower", "upper"]:
            raise InputError("Its table is not by component and date.")

    @property
    def names(self) -> list[str]:
        return list(self.table.index.unique(0))

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.names:
            raise unknown("component", name, self.names)
        return self.table[self.table.index.get_level_values(0) == name].droplevel(0)

    def plot(self) -> Figure:
        """The outcome with its trend, and each other component, within their bands."""
        from econbayes.bayes.display.plots.posterior import plot_paths

        paths = {name: self[name] for name in self.names}
        observed = {"trend": self.outcome} if self.alone else {}
        return plot_paths(paths, self.model, self.doubts, self.probability, observed)

    @property
    def heading(self) -> str:
        last = label(self.outcome.index[-1])
        return f"The components of {self.model} at {last}, with {self.probability:.0%} bands"

    def _tables(self) -> dict[str, Table]:
        last = self.table.groupby(level=0, sort=False).tail(1).droplevel(1)
        return {"components": Table.of(last, ".4g")._replace(numbers=self.table)}


def components_problem(fit: Fit, function: str) -> ComponentsProblem:
    if not (isinstance(fit, Fit) and isinstance(fit.problem, ComponentsProblem)):
        raise InputError(f"{function} needs the result of eb.fit for eb.UnobservedComponents.")
    return fit.problem


def components(fit: Fit, probability: float = 0.9) -> Components:
    """The trend, slope, season, gap, volatilities and varying coefficients that a model has.

    Parameters
    ----------
    fit
        A fit of :class:`UnobservedComponents`.
    probability
        Of the equal-tailed bands.

    Returns
    -------
    Components
        Their paths by date, with a plot.
    """
    problem, paths = components_problem(fit, "components"), {}
    if not (names := dated_paths(fit)):
        raise InputError(f"This fit of {fit.title} kept no latent paths. Fit it with latent_draws.")
    for name in names:
        if (path := fit.path(name, probability)).index.nlevels == 1:
            paths[name] = path
        else:
            by_term = path.groupby(level=1, sort=False)
            paths |= {f"coefficient of {term}": each.droplevel(1) for term, each in by_term}
    table = pd.concat(
        {n: x.set_axis(problem.dates) for n, x in paths.items()}, names=["component", "date"]
    )
    return Components(
        fit.title, problem.by_date, table, probability, not problem.terms.size, fit.doubts
    )


def figures(fit: Fit) -> list[tuple[Callable[[], Figure], str]]:
    shown = isinstance(fit.problem, ComponentsProblem) and not fit.problem.terms.size
    return [(lambda: components(fit).plot(), "The outcome, and its components.")] * shown
