"""A log Bayes factor, split by observation into one-step predictive terms."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from econbayes.models.core.capabilities import Integrand
from econbayes.models.core.data.series import label
from econbayes.models.core.errors import EvidenceWarning, InputError, require_count, unknown, warn
from econbayes.models.core.program.model import ProgramProblem
from econbayes.samplers.numerics.compilation import Array, Generator
from ..comparison.ranking import Ranking
from ..display.blocks import Axes, Figure
from ..display.tables import Table
from ..results.diagnostics import thinned
from ..results.fit import Fit
from ..results.result import Result
from ..runtime.progress import progress_bar
from ..runtime.threads import core_count, seed_for, serial_algebra, settle_seed
from .partial_evidence import partial_evidences
from .predictions import MOST_NUMBERS

_WEEK = 5
_MOST_SE = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Contributions(Result):
    """Where ``first`` gains on ``second``.

    ``table`` has, by date or row, each model's log density of that observation given the earlier
    ones (``first``, ``second``), their difference (``contribution``), its running sum
    (``cumulative``) and the ``se`` of that sum.
    """

    first: str
    second: str
    table: pd.DataFrame
    doubts: tuple[str, ...] = ()

    @property
    def log_bayes_factor(self) -> float:
        return float(self.table["cumulative"].iloc[-1])

    def strongest(self, length: int = _WEEK) -> pd.DataFrame:
        """The run of ``length`` observations that does most for the model that wins."""
        require_count("length", length, 1)
        length, sign = min(length, len(self.table)), math.copysign(1, self.log_bayes_factor)
        sums = np.convolve(sign * self.table["contribution"], np.ones(length), "valid")
        return self.table.iloc[sums.argmax() : sums.argmax() + length]

    @property
    def conclusion(self) -> str:
        """Whether one stretch of five observations decides the matter."""
        total, week = self.log_bayes_factor, self.strongest()
        winner, loser = (self.first, self.second) if total >= 0 else (self.second, self.first)
        part = math.copysign(1, total) * week["contribution"].sum()
        verdict = f"without them {loser} would lead" if part > abs(total) else "the rest agree"
        caution = "" if self.reliable else " The split is unreliable."
        return (
            f"{winner} leads {loser} by {abs(total):.1f} in log evidence. Its best {len(week)} "
            f"observations in a row, {label(week.index[0])} to {label(week.index[-1])}, give it "
            f"{part:.1f}, and {verdict}.{caution}"
        )

    def plot(self, ax: Axes | None = None) -> Figure:
        """The cumulative log Bayes factor."""
        from ..display.plots.contributions import plot_contributions

        names = self.first, self.second
        return plot_contributions(self.table, self.strongest(), names, self.doubts, ax)

    @property
    def heading(self) -> str:
        return f"The largest terms of the log Bayes factor of {self.first} against {self.second}"

    def _tables(self) -> dict[str, Table]:
        largest = self.table.iloc[np.sort(np.argsort(-np.abs(self.table["contribution"]))[:5])]
        return {"terms": Table.of(largest, ".2f")._replace(numbers=self.table)}


def contributions(
    ranking: Ranking,
    first: str | None = None,
    second: str | None = None,
    *,
    samples: int | None = None,
    seed: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Contributions:
    """Split the log Bayes factor of ``first`` against ``second`` by date, or by row.

    Each term is a difference of log predictive densities, with the parameters averaged over their
    posterior given only the earlier observations. The terms sum to the ranking's Bayes factor.

    Parameters
    ----------
    ranking
        A result of :func:`compare`.
    first, second
        By default, the best two models that have fits in the ranking.
    samples
        Draws of each model's parameters: 8,000, or 2,000 where each needs a particle filter.
    seed, cores, progress
        As in :func:`fit`.

    Returns
    -------
    Contributions
        Each observation's term, and their running sum.
    """
    names = _pair(ranking, first, second)
    if samples is not None:
        require_count("samples", samples, 200)
    seed, cores = settle_seed(seed), core_count(cores)
    (ours, our_se, our_doubts), (theirs, their_se, their_doubts) = (
        _one_step_densities(ranking, name, samples, seed, cores, progress) for name in names
    )
    columns = {
        "first": ours,
        "second": theirs,
        "contribution": ours - theirs,
        "cumulative": np.cumsum(ours - theirs),
        "se": np.hypot(our_se, their_se),
    }
    rows, others = (ranking.fits[name].problem.observed.index for name in names)
    table = pd.DataFrame(columns, others if isinstance(rows, pd.RangeIndex) else rows)
    for doubt in (doubts := (*our_doubts, *their_doubts)):
        warn(f"The split of the Bayes factor is unreliable: {doubt}", EvidenceWarning)
    return Contributions(*names, table, doubts)


def _pair(ranking: Ranking, first: str | None, second: str | None) -> tuple[str, str]:
    if not isinstance(ranking, Ranking):
        raise InputError(f"contributions needs a ranking, not a {type(ranking).__name__}.")
    for name in (first, second):
        if name is not None and name not in ranking.evidences:
            raise unknown("model", name, ranking.evidences)
        if name is not None and name not in ranking.fits:
            raise InputError(f"The ranking holds no fit of {name}. Rank its model or its fit.")
    others = (n for n in ranking.evidences if n in ranking.fits and n not in (first, second))
    first, second = (next(others, None) if name is None else name for name in (first, second))
    if first is None or second is None or first == second:
        raise InputError("A Bayes factor needs two different models, each with its fit.")
    for name in (first, second):
        if reason := ranking.fits[name].problem.refused_methods.get("importance"):
            raise InputError(f"The evidence of {name} cannot be split by observation: {reason}")
    return first, second


def _scored(name: str, fit: Fit, rng: Generator) -> tuple[Integrand, Array]:
    """The problem with any states integrated out, and its draws."""
    if not isinstance(fit.problem, ProgramProblem):
        return fit.problem, np.concatenate(fit.values)
    try:
        filtered = fit.problem.filtered(thinned(fit.values, 2000), rng)
    except InputError as error:
        raise InputError(
            f"The evidence of {name} cannot be split by observation: {error}"
        ) from None
    return filtered, filtered.draws


def _one_step_densities(
    ranking: Ranking, name: str, samples: int | None, seed: int, cores: int, progress: bool
) -> tuple[Array, Array, list[str]]:
    """Log predictive densities, the error of their running sum, and doubts."""
    fit, evidence = ranking.fits[name], ranking.evidences[name]
    room = MOST_NUMBERS // fit.problem.observed.size
    if room < (samples or 200):
        raise InputError(f"Memory holds {room:,} samples for so many observations. Use fewer.")
    rng = np.random.default_rng([seed_for(seed, name), 3])
    problem, draws = _scored(name, fit, rng)
    samples = samples or min(8000 if problem.exact else 2000, max(room // 8, 200))
    with serial_algebra(), progress_bar(f"Following {name}", 1.0, progress) as advance:
        logs, errors = partial_evidences(problem, draws, samples, rng, cores, advance)
    terms, doubts = np.diff(logs, prepend=0.0), [f"{name}: {doubt}" for doubt in evidence.doubts]
    gap = evidence.log_evidence - logs[-1]
    if abs(gap) <= 4 * math.hypot(errors[-1], evidence.se) + 1e-6:
        terms += gap / len(terms)  # Monte Carlo error, of which the ranking's estimate has less.
    else:
        doubts.append(
            f"the terms of {name} sum to {logs[-1]:.2f}, and its log evidence is "
            f"{evidence.log_evidence:.2f}. Raise samples, and see eb.second_opinions."
        )
    if len(poor := fit.problem.observed.index[errors > _MOST_SE]):
        doubts.append(
            f"a few samples carry {len(poor):,} of the terms of {name}, between {label(poor[0])} "
            f"and {label(poor[-1])}. Raise samples, or tighten vague priors."
        )
    return terms, errors, doubts
