"""What a fitted model fails to explain, and which model to try."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from econbayes.models.core.capabilities import HasFeatures
from econbayes.models.core.components.outcome import OutcomeProblem
from econbayes.models.core.errors import InputError, require_count
from econbayes.models.core.program.model import ProgramProblem
from econbayes.models.registry import remedy
from econbayes.samplers.numerics.compilation import Array
from ..display.blocks import Figure
from ..display.tables import Table
from ..results.fit import Fit
from ..results.result import Result
from ..runtime.threads import serial_algebra, settle_seed
from .replication import Comparison, has_scores, is_quick, replicate

LEVEL = 0.01
_DRAWS = 399
_FEWEST_DRAWS = 199  # With fewer, no two-sided p value could reach the level.
_COLUMNS = ["observed", "lower", "upper", "p_value", "passed"]
_FAULTS = {  # Where the statistic is too high, and where it is too low.
    "tails": ("extreme returns are more common than it expects", "its tails are too heavy"),
    "skewness": ("large rises outweigh large falls", "large falls outweigh large rises"),
    "clustering": ("large surprises come in runs",),
    "leverage": ("volatility is higher after rises", "volatility is higher after falls"),
    "autocorrelation": ("its forecast errors can be predicted from earlier ones",),
    "calibration": ("its one-step forecasts give the wrong probabilities",),
    "share at the lower limit": ("it puts too few rows there", "it puts too many rows there"),
    "share at the upper limit": ("it puts too few rows there", "it puts too many rows there"),
    "normality": ("the errors are skewed, or their tails are not normal",),
    "heteroscedasticity": ("the errors' spread changes with the regressors",),
    "curvature": ("the errors follow a curve in the regressors",),
    "margins": ("a column's distribution has another shape than the model gives it",),
    "ties": ("many rows share one value",),
    "correlations": ("some columns move together in a way that it leaves out",),
}


@dataclass(frozen=True, eq=False, repr=False)
class FitCheck(Result):
    """Posterior predictive checks of one fit.

    Attributes
    ----------
    table
        By check: the ``observed`` statistic, the central 95% of its replicates from ``lower`` to
        ``upper``, the ``p_value``, and whether it ``passed``. Empty if none could be run.
    failures
        By failed check: what the model misses, and what to try.
    replicates
        Each statistic in data that the model could have given.
    """

    model: str
    table: pd.DataFrame
    failures: Mapping[str, str]
    replicates: Mapping[str, Array]
    seed: int
    doubts: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether checks were run, and none failed."""
        return bool(len(self.table)) and not self.failures

    @property
    def heading(self) -> str:
        return f"Predictive checks of {self.model}"

    @property
    def conclusion(self) -> str:
        return self.verdict(self.model)

    def verdict(self, name: str) -> str:
        """The conclusion, with the model under another name."""
        if self.table.empty:
            return f"{name} could not be checked."
        if self.passed:
            return f"{name} passes its predictive checks: {', '.join(self.table.index)}."
        count = f"{len(self.failures)} of {len(self.table)}"
        return " ".join([f"{name} fails {count} predictive checks.", *self.failures.values()])

    def plot(self) -> Figure:
        """Each statistic of the data, against its replicates."""
        from ..display.plots.checks import plot_checks

        return plot_checks(self.table, self.replicates, self.doubts)

    def _tables(self) -> dict[str, Table]:
        return {"checks": Table.of(self.table, ".3g", p_value=".3f")}


def check_fit(fit: Fit, *, draws: int = _DRAWS, seed: int | None = None) -> FitCheck:
    """Compare the data with data from the fitted model, and say what it fails to explain.

    A series is checked for tails, skewness, clustering, leverage, autocorrelation and the
    calibration of one-step forecasts; several series for tails, clustering and autocorrelation. One
    outcome with regressors is checked for the share at each limit, normality, heteroscedasticity
    and curvature. Other data are checked for their margins, ties and correlations. A check fails at
    a p value of 0.01 or less.

    A model that cannot simulate its data gets no checks, and a doubt that says why.

    Parameters
    ----------
    fit
        A result of :func:`fit`.
    draws
        The number of replicates, 199 or more.
    seed
        A seed makes the result repeatable.

    Returns
    -------
    FitCheck
        A p value for each check, and a remedy for each failure.

    Examples
    --------
    >>> x = np.linspace(0, 4, 200)
    >>> table = pd.DataFrame({"x": x, "y": x**2 + np.random.default_rng(1).normal(size=200)})
    >>> fit = eb.fit(eb.Regression("y ~ x"), table, seed=1, progress=False)
    >>> "curvature" in check_fit(fit, seed=1).failures
    True
    """
    if not isinstance(fit, Fit):
        raise InputError(
            f"check_fit needs the result of eb.fit, not a {type(fit).__name__}. A ranking holds "
            "its fits as ranking.fits."
        )
    require_count("draws", draws, _FEWEST_DRAWS)
    seed = settle_seed(seed)
    try:
        with serial_algebra():
            kind, comparisons, remarks = replicate(fit, draws, np.random.default_rng([seed, 4]))
    except InputError as error:
        doubts = (*fit.doubts, f"no check was run. {error}")
        return FitCheck(fit.title, _tabulated({}), {}, {}, seed, doubts)
    table, problem = _tabulated(comparisons), fit.problem
    has = problem.features() if isinstance(problem, HasFeatures) else {}
    failures = {}
    for name in table.index[~table["passed"]]:
        low = table.loc[name, "observed"] < np.median(comparisons[name].replicated)
        own = "outcome in time" if isinstance(problem, OutcomeProblem) else kind
        advice = remedy(own, name, low, has) or remedy(kind, name, low, has)
        advice = "" if isinstance(problem, ProgramProblem) else advice
        fault = _FAULTS[name][-1 if low else 0]
        fault = fault if kind == "series" else fault.replace("returns", "errors")
        failures[name] = f"{name.capitalize()}: {fault}. {advice}".strip()
    replicates = {name: each.replicated for name, each in comparisons.items()}
    return FitCheck(fit.title, table, failures, replicates, seed, fit.doubts, remarks)


def check_if_quick(fit: Fit, seed: int) -> FitCheck | None:
    """The checks that a ranking runs on its winner."""
    if not is_quick(fit):
        return None
    return check_fit(fit, draws=_DRAWS if has_scores(fit) else _FEWEST_DRAWS, seed=seed)


def _tabulated(comparisons: Mapping[str, Comparison]) -> pd.DataFrame:
    rows = [
        (
            c.observed.mean(),
            *np.quantile(c.replicated, [0.025, 0.975]),
            c.p_value,
            c.p_value > LEVEL,
        )
        for c in comparisons.values()
    ]
    table = pd.DataFrame(rows, pd.Index(list(comparisons), dtype=str, name="check"), _COLUMNS)
    return table.astype(dict.fromkeys(_COLUMNS, float) | {"passed": bool})
