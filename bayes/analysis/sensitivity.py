"""How much evidences, and the order of a ranking, owe to each prior."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from econbayes.models.core.contract import Integral, Problem
from econbayes.models.core.errors import EvidenceWarning, InputError, warn
from econbayes.models.core.priors.parameters import Choice
from ..comparison.ranking import Ranking, fits_of
from ..display.blocks import Axes, Figure
from ..display.tables import Table
from ..evidence.estimate import estimate
from ..evidence.limits import SAMPLED, with_limits
from ..inference.fitting import sample
from ..results.evidence import BayesFactor, Evidence
from ..results.fit import Fit
from ..results.result import Result
from ..runtime.progress import progress_bar
from ..runtime.threads import core_count, seed_for, serial_algebra, settle_seed
from .conflict import conflicts
from .marginals import marginal_laws
from .reweighting import reweight
from .variations import CHANGES, variations

NOT_JUDGED = "not judged"
_ROUGH_SE = 0.1
_INDEX = ["model", "parameter", "change"]
_COLUMNS = ["prior", "log_evidence", "difference", "se", "method", "reliable", "rank", "best"]
_VERBS = {"wider": "widened", "narrower": "narrowed", "lower": "lowered", "higher": "raised"}


@dataclass(frozen=True, eq=False, repr=False)
class PriorSensitivity(Result):
    """The effect of changing one prior of one model at a time.

    Attributes
    ----------
    table
        By model, parameter and change: the new ``prior``; the model's ``log_evidence``, its
        ``difference`` from before and the ``se`` of that; the ``method``, which is "reweighted",
        "refitted" or "not judged"; whether that is ``reliable``; the model's new ``rank``; and
        the ``best`` model.
    conflicting
        The symptom, by model and parameter, wherever prior and data conflict.
    """

    ranking: Ranking
    table: pd.DataFrame
    conflicting: Mapping[tuple[str, str], str] = field(default_factory=dict)

    @property
    def conflicts(self) -> tuple[str, ...]:
        """A sentence for each prior that the data oppose."""
        return tuple(
            f"In {model}, the prior of {label} conflicts with the data: {symptom}."
            for (model, label), symptom in self.conflicting.items()
        )

    @property
    def influence(self) -> pd.Series:
        """By model and parameter, the range over which the log evidence moved. Greatest first."""
        moves = self.table["difference"].groupby(level=_INDEX[:2], sort=False)
        spans = moves.max().clip(lower=0) - moves.min().clip(upper=0)
        return spans.sort_values(ascending=False).rename("influence")

    @property
    def survives(self) -> bool | None:
        """Whether the winner stays first throughout. None if that is left open."""
        if len(self._upsets):
            return False
        return None if self._unjudged or self.table.empty else True

    @property
    def doubts(self) -> tuple[str, ...]:
        unsound = [name for name, each in self.ranking.evidences.items() if not each.reliable]
        doubtful = self._judged.index[~self._judged["reliable"]].get_level_values("model")
        at_first = (f"The evidence of {name} is unreliable to begin with." for name in unsound)
        return tuple(at_first) + tuple(
            f"{count} of the changed evidences of {name} are unreliable."
            for name, count in doubtful.value_counts(sort=False).items()
            if name not in unsound
        )

    @property
    def conclusion(self) -> str:
        """Whether the winner survives, and which prior matters most."""
        clauses = [self._verdict()]
        if self._unjudged:
            clauses.append(f"{self._unjudged} could not be judged")
        if held := self._held():
            clauses.append(f"the priors of {', '.join(held)} were not varied")
        # A prior in conflict is just where reweighting fails, so what is left would mislead.
        if len(self._judged) and not (self._unjudged and self.conflicting):
            (model, parameter), move = next(iter(self.influence.items()))
            among = "of those judged, " if self._unjudged else ""
            clauses.append(
                f"{among}the prior of {parameter} in {model} matters most, moving the log "
                f"evidence over a range of {move:.1f}"
            )
        if self.conflicting:
            named = ", ".join(f"{label} in {model}" for model, label in self.conflicting)
            clauses.append(f"prior and data conflict over {named}")
        if self.doubts:
            clauses.append("some of the estimates are unreliable")
        return "; ".join(clauses) + "."

    def plot(self, ax: Axes | None = None) -> Figure:
        """How far each change moves each log evidence."""
        from ..display.plots.sensitivity import plot_sensitivity

        logs = self.ranking.table["log_evidence"]
        return plot_sensitivity(self.table, CHANGES, logs, self.conflicting, self.doubts, ax)

    @property
    def _judged(self) -> pd.DataFrame:
        return self.table[self.table["method"] != NOT_JUDGED]

    @property
    def _unjudged(self) -> int:
        return len(self.table) - len(self._judged)

    @property
    def _upsets(self) -> pd.DataFrame:
        return self._judged[self._judged["best"] != self.ranking.best]

    def _held(self) -> list[str]:
        """Models without a fit, and parameters whose kind of prior has no variations."""
        fits, varied = fits_of(self.ranking), {key[:2] for key in self.table.index}
        return [name for name in self.ranking.evidences if name not in fits] + [
            f"{parameter} in {name}"
            for name, fit in fits.items()
            for parameter, block in fit.problem.space.blocks.items()
            if block.free_size and (name, parameter) not in varied
        ]

    def _verdict(self) -> str:
        best, upsets, count = self.ranking.best, self._upsets, len(self._judged)
        if not count:
            return f"Of {len(self.table)} changes of prior, none has a result"
        changes = f"{count} of {len(self.table)}" if self._unjudged else f"all {count}"
        if len(self.ranking.evidences) == 1:
            low, high = self._judged["log_evidence"].agg(["min", "max"])
            return f"The log evidence lies in {low:.1f} to {high:.1f} under {changes} changes"
        tied = " (within Monte Carlo error of its rival)" * bool(self.ranking.tied_with(best))
        if upsets.empty:
            return f"The winner, {best}{tied}, survives {changes} changes of prior"
        model, parameter, change = worst = upsets["difference"].abs().idxmax()
        return (
            f"The winner, {best}{tied}, does not survive {len(upsets)} of {count} changes of "
            f"prior: {upsets.loc[worst, 'best']} comes first if that of {parameter} in {model} is "
            f"{_VERBS[change]}"
        )

    heading = "Change in log evidence as each prior moves"

    def _findings(self) -> list[str]:
        return [self.conclusion, *self.conflicts]

    def _tables(self) -> dict[str, Table]:
        moves = self.table["difference"].unstack("change", sort=False)
        moves = moves.reindex(index=self.influence.index, columns=list(_VERBS))
        return {"changes": Table.of(moves, "+.2f")._replace(numbers=self.table)}


def prior_sensitivity(
    ranking_or_fit: Ranking | Fit,
    *,
    seed: int | None = None,
    refit: bool = True,
    factor: float = 2.0,
    cores: int | None = None,
    progress: bool = True,
) -> PriorSensitivity:
    """Widen, narrow and shift each prior in turn, and see what becomes of evidences and ranking.

    Warns of each prior that conflicts with the data.

    Parameters
    ----------
    ranking_or_fit
        A result of :func:`compare` or :func:`fit`.
    seed, cores, progress
        As in :func:`fit`.
    refit
        Fit again wherever the draws cannot be reweighted. Without it the call is quick, and those
        changes are marked as not judged.
    factor
        By how much a prior's spread is multiplied or divided.

    Returns
    -------
    PriorSensitivity
        The change in each evidence under each change of a prior.
    """
    if not 1 < factor <= 100:
        raise InputError(f"factor must be above 1 and at most 100, not {factor}.")
    seed, cores = settle_seed(seed), core_count(cores)
    ranking = _as_ranking(ranking_or_fit, seed, cores, progress)
    fits = fits_of(ranking)
    changes = {
        (name, parameter.name, change): prior
        for name, fit in fits.items()
        for parameter in fit.problem.space.parameters.values()
        for change, prior in variations(parameter, factor).items()
    }
    rows, studies = [], {n: _Study(fits[n], ranking.evidences[n], refit, cores) for n in fits}
    with serial_algebra(), progress_bar("Varying the priors", len(changes), progress) as advance:
        for key, prior in changes.items():
            outcome = studies[key[0]].under(key[1], prior, seed_for(seed, " ".join(key)))
            rows.append((*key, repr(prior), *_row(ranking, key[0], *outcome)))
            advance(1)
    table = pd.DataFrame(rows, columns=[*_INDEX, *_COLUMNS]).set_index(_INDEX)
    table = table.astype({"difference": float, "reliable": bool, "rank": "Int64"})
    opposed = {
        (name, label): symptom
        for name, fit in fits.items()
        for label, symptom in conflicts(fit.problem.space, fit.values)
    }
    result = PriorSensitivity(ranking, table, opposed)
    for note in (*result.conflicts, *result.doubts):
        warn(note, EvidenceWarning)
    return result


def refit_like(fit: Fit, problem: Problem, seed: int, cores: int) -> Fit:
    """A fit of a variant of ``fit``'s problem, as long as that one if it was compiled."""
    names = ("draws", "tune", "chains") if fit.settings["engine"] == "gibbs" else ()
    sizes = {name: fit.settings[name] for name in names}
    return sample(problem, seed=seed, latent_draws=0, cores=cores, progress=False, **sizes)


def with_prior(fit: Fit, priors: Mapping[str, Choice]) -> Problem:
    """The fit's problem with some priors replaced."""
    return fit.model.with_priors({**fit.priors, **priors}).bind(fit.data, fit.problem.rows)


class _Study:
    """One model's evidence under other priors."""

    def __init__(self, fit: Fit, evidence: Evidence, refit: bool, cores: int) -> None:
        self.fit, self.evidence, self.refit, self.cores = fit, evidence, refit, cores
        self.values, self.simpler = fit.values, dict[str, float]()

    def under(self, name: str, prior: Choice, seed: int) -> tuple[str, Evidence | None, float]:
        """The method, the evidence, and the error of its difference from the first one."""
        try:
            problem = with_prior(self.fit, {name: prior})
            shifted = self._reweighted(problem, name, seed)
            if shifted is not None:
                se = math.hypot(shifted.se, self.evidence.se)
                changed = Evidence.of(
                    shifted._replace(se=se), problem.observed, self.evidence.doubts
                )
                return "reweighted", changed, shifted.se
            if self.refit:
                fit = refit_like(self.fit, problem, seed, self.cores)
                changed = _rough_evidence(fit, seed, self.cores, False)
                return "refitted", changed, math.hypot(changed.se, self.evidence.se)
        except InputError:
            pass  # The family does not take such a prior.
        return NOT_JUDGED, None, math.nan

    def _reweighted(self, problem: Problem, name: str, seed: int) -> Integral | None:
        # Draws speak only for the region that they are in. A degenerate one needs its own fit.
        remote = SAMPLED in self.evidence.diagnostics
        if (remote and not self.refit) or _breaks_symmetry(self.fit.problem, problem, name):
            return None
        if (moved := reweight(self.values, self.fit.problem.space, problem.space)) is None:
            return None
        before = self.evidence.diagnostics.get(SAMPLED, self.evidence.log_evidence)
        integral = Integral(before + moved[0], moved[1], "reweighted")
        rng = np.random.default_rng(seed)
        return with_limits(integral, problem, rng, self.cores, self.simpler) if remote else integral


def _breaks_symmetry(old: Problem, new: Problem, name: str) -> bool:
    """Draws that were turned to one orientation cannot speak for a prior that prefers a sign."""
    if "importance" not in old.refused_methods:
        return False
    pairs = zip(marginal_laws(old.space, name), marginal_laws(new.space, name), strict=True)
    return any(a and b and a.cdf(0.0) == 0.5 != b.cdf(0.0) for a, b in pairs)


def _rough_evidence(fit: Fit, seed: int, cores: int, progress: bool) -> Evidence:
    target = None if fit.problem.exact else _ROUGH_SE
    return estimate(fit, seed=seed, target_se=target, cores=cores, progress=progress)


def _as_ranking(given: Ranking | Fit, seed: int, cores: int, progress: bool) -> Ranking:
    if isinstance(given, Fit):
        name = given.model.name
        return Ranking({name: _rough_evidence(given, seed, cores, progress)}, {name: given}, seed)
    if not isinstance(given, Ranking) or not given.fits:
        raise InputError(
            "prior_sensitivity needs the result of eb.fit, or a ranking that holds such fits, "
            f"not this {type(given).__name__}."
        )
    if any(each.method == "harmonic" for each in given.evidences.values()):
        raise InputError('The harmonic mean is blind to priors. Rank with method="auto" first.')
    return given


def _row(
    ranking: Ranking, name: str, method: str, changed: Evidence | None, se: float
) -> tuple[Any, ...]:
    if changed is None:
        return math.nan, math.nan, se, method, False, None, None
    evidences, before = {**ranking.evidences, name: changed}, ranking.evidences[name]
    order = sorted(evidences, key=lambda each: -evidences[each].log_evidence)
    if BayesFactor.between(evidences[order[0]], evidences[ranking.best]).tied:
        order.sort(key=lambda each: each != ranking.best)  # Noise does not unseat a winner.
    difference, reliable = changed.log_evidence - before.log_evidence, changed.reliable
    reliable, place = reliable and before.reliable, order.index(name) + 1
    return changed.log_evidence, difference, se, method, reliable, place, order[0]
