"""The correlation diagnostics as posterior probabilities.

Rows of (y, x) are normal with a flat prior on their mean, and Σ | a ~ inverse-Wishart(ν, diag a)
with p(a_i) ∝ 1/a_i. The prior of the correlations is then the inverse-Wishart's whatever a is, and
no prior scale pulls strong correlations towards zero. Σ and a are drawn in turn, in many short
chains at once.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.results.result import Result
from econbayes.models.core.data.tables import require_full_rank
from econbayes.models.core.errors import (
    DataWarning,
    EvidenceWarning,
    InputError,
    require_count,
    require_probability,
    warn,
)
from econbayes.models.core.priors.covariance import draw_inverse_wishart
from econbayes.models.regression import hellwig
from econbayes.models.regression.sample import complete_sample
from econbayes.models.regression.space import INTERCEPT
from econbayes.samplers.numerics.compilation import Array, Generator

_CHAINS, _WARM_UP = 200, 40
_LEAST_HITS = 20
_EVENTS = ["coincidence", "hellwig", "definite_by_interval"]


@dataclass(frozen=True, eq=False, repr=False)
class CorrelationPosterior(Result):
    """The posterior of the correlation diagnostics.

    Attributes
    ----------
    probabilities
        For ``coincidence``, ``hellwig`` (the inequality) and ``definite_by_interval`` (the
        eigenvalue interval lies above zero): the ``posterior`` and ``prior`` probability, and their
        ratio, the ``bayes_factor`` for that restriction against none. Each has a standard error.
        The ratio is NaN where the prior's draws met the restriction too rarely.
    agreement
        By regressor, the probability that its coefficient has the sign of its correlation.
    draws
        R², its bound, the extreme eigenvalues, the interval's ends, and the three events.
    doubts
        Why a Bayes factor is missing.
    """

    observations: int
    probabilities: pd.DataFrame
    agreement: pd.Series
    draws: pd.DataFrame
    doubts: tuple[str, ...] = ()

    def summary(self, probability: float = 0.9) -> pd.DataFrame:
        """By quantity: mean, sd and an equal-tailed interval."""
        require_probability(probability)
        draws, tail = self.draws.drop(columns=_EVENTS), (1 - probability) / 2
        quantiles = {f"{100 * q:.4g}%": draws.quantile(q) for q in (tail, 0.5, 1 - tail)}
        return pd.DataFrame({"mean": draws.mean(), "sd": draws.std()} | quantiles)

    @property
    def heading(self) -> str:
        return (
            f"Correlations of {len(self.agreement)} regressors on {self.observations:,} "
            f"observations: {len(self.draws):,} draws"
        )

    def plot(self) -> Figure:
        """The posterior probability of each restriction."""
        from econbayes.bayes.display.plots.intervals import plot_estimates

        estimates, errors = (self.probabilities[name] for name in ("posterior", "posterior_se"))
        return plot_estimates(estimates, errors, "posterior probability", self.doubts)

    def _tables(self) -> dict[str, Table]:
        return {"probabilities": Table.of(self.probabilities), "draws": Table.of(self.summary())}


def correlation_posterior(
    formula: str,
    table: pd.DataFrame,
    *,
    degrees: float | None = None,
    draws: int = 20_000,
    seed: int | None = None,
) -> CorrelationPosterior:
    """How probable coincidence and Hellwig's inequality are, given a sample of normal rows.

    Parameters
    ----------
    formula, table
        The regression, and its data.
    degrees
        Of the inverse-Wishart prior. The default, k + 2 for k regressors, makes every correlation
        uniform on (−1, 1). More pull them towards zero.
    draws
        From the posterior, and again from the prior.
    seed
        A seed makes the result repeatable.

    Returns
    -------
    CorrelationPosterior
        The posterior probability of each property.

    Examples
    --------
    >>> table = pd.DataFrame(np.random.default_rng(1).normal(size=(200, 3)), columns=list("yab"))
    >>> table["y"] += table["a"] - table["b"]
    >>> found = correlation_posterior("y ~ a + b", table, draws=2000, seed=1)
    >>> print(found.probabilities.loc["coincidence", "posterior"])
    1.0
    """
    require_count("draws", draws, _CHAINS)
    if seed is not None:
        require_count("seed", seed, 0)
    _, x, y, notes = complete_sample(formula, table)
    x = x.drop(columns=INTERCEPT, errors="ignore")
    if not (size := x.shape[1]):
        raise InputError(f"The formula {formula!r} has no regressor. Add one.")
    require_full_rank(pd.concat([pd.Series(1.0, y.index, name=INTERCEPT), x, y], axis=1))
    degrees = size + 2 if degrees is None else degrees
    if not size + 1 <= degrees < math.inf:
        raise InputError(f"degrees must be at least {size + 1} here, not {degrees}.")
    rng, rounds = np.random.default_rng(seed), math.ceil(draws / _CHAINS)
    sample = np.corrcoef(np.column_stack([y, x]), rowvar=False)
    diagnoses = [_diagnose(c) for c in _posterior(sample, len(y) - 1, degrees, rounds, rng)]
    identity = np.broadcast_to(np.eye(size + 1), (_CHAINS, size + 1, size + 1))
    prior = [_diagnose(_draw(identity, degrees, rng)[0])[0] for _ in range(rounds)]
    posterior = pd.concat([pd.DataFrame(each) for each, _ in diagnoses], ignore_index=True)
    probabilities, doubts = _compare(posterior, pd.concat(map(pd.DataFrame, prior)))
    for note in notes:
        warn(note, DataWarning)
    for doubt in doubts:
        warn(doubt, EvidenceWarning)
    agreement = pd.Series(np.mean([each for _, each in diagnoses], axis=(0, 1)), x.columns)
    return CorrelationPosterior(len(y), probabilities, agreement, posterior, doubts)


def _draw(scale: Array, degrees: float, rng: Generator) -> tuple[Array, Array]:
    """Inverse-Wishart draws, as correlation matrices and the variances that go with them."""
    covariances = draw_inverse_wishart(degrees, scale, rng, rng)
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    return covariances / np.sqrt(variances[:, :, None] * variances[:, None, :]), variances


def _posterior(
    squares: Array, count: int, degrees: float, rounds: int, rng: Generator
) -> Iterator[Array]:
    """Yield the correlation matrices of all chains, ``rounds`` times."""
    size = len(squares)
    a = np.tile(degrees / count / np.diag(np.linalg.inv(squares)), (_CHAINS, 1))
    # The chains forget their start at a rate of about ν / (ν + n).
    for sweep in range(-math.ceil(_WARM_UP * min(max(degrees / count, 1), 50)), rounds):
        correlations, variances = _draw(squares + a[..., None] * np.eye(size), degrees + count, rng)
        precisions = np.diagonal(np.linalg.inv(correlations), axis1=1, axis2=2) / variances
        a = rng.chisquare(degrees, a.shape) / precisions
        if sweep >= 0:
            yield correlations


def _diagnose(joint: Array) -> tuple[dict[str, Array], Array]:
    """Each draw has its signs changed by its own r, in the prior as in the posterior."""
    matrix = joint[:, 1:, 1:]
    implied, (low, high) = hellwig.implied(matrix, joint[:, 0, 1:]), hellwig.interval(matrix)
    eigenvalues = np.linalg.eigvalsh(matrix)
    quantities = {
        "r_squared": implied.r_squared,
        "r_squared_bound": implied.bound,
        "smallest_eigenvalue": eigenvalues[:, 0],
        "largest_eigenvalue": eigenvalues[:, -1],
        "interval_lower": low,
        "interval_upper": high,
    }
    events = dict(zip(_EVENTS, (implied.coincident, implied.hellwig, low > 0), strict=True))
    return quantities | events, implied.agrees


def _compare(posterior: pd.DataFrame, prior: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    by_chain = posterior[_EVENTS].groupby(posterior.index % _CHAINS).mean()
    table = pd.DataFrame({"posterior": by_chain.mean(), "posterior_se": by_chain.sem()})
    table["prior"], table["prior_se"] = prior[_EVENTS].mean(), prior[_EVENTS].astype(float).sem()
    hits = prior[_EVENTS].sum()
    ratio = table["bayes_factor"] = table["posterior"] / table["prior"].where(hits >= _LEAST_HITS)
    error = np.hypot(table["posterior_se"], ratio * table["prior_se"])
    table["bayes_factor_se"] = error / table["prior"]
    doubts = tuple(
        f"{event} has no Bayes factor: only {count} of {len(prior):,} draws from the prior met it. "
        "Raise draws, or use fewer regressors."
        for event, count in hits[hits < _LEAST_HITS].items()
    )
    return table, doubts
