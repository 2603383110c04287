"""Rank rival models by marginal likelihood."""

import itertools
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..models.contract import Model, Problem
from ..models.errors import DataWarning, EvidenceWarning, InputError, unknown, warn
from .evidence.estimate import estimate
from .evidence.result import BayesFactor, Evidence, require_same_observations
from .fitting import require_model, sample
from .posterior import Fit
from .result import Result
from .text import ranking_text
from .threads import settle_seed

type Rival = Model | Fit | Evidence


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Result):
    """Evidences by name, and the fits behind them."""

    evidences: Mapping[str, Evidence]
    fits: Mapping[str, Fit] = field(default_factory=dict)
    seed: int | None = None

    def __post_init__(self) -> None:
        require_same_observations({name: e.observed for name, e in self.evidences.items()})
        ordered = sorted(self.evidences.items(), key=lambda item: -item[1].log_evidence)
        object.__setattr__(self, "evidences", dict(ordered))

    @property
    def table(self) -> pd.DataFrame:
        """By name, best first. Bayes factors are against the best."""
        each = self.evidences.values()
        logs = np.array([e.log_evidence for e in each])
        columns = {
            "log_evidence": logs,
            "se": [e.se for e in each],
            "reliable": [e.reliable for e in each],
            "log10_bayes_factor": (logs - logs[0]) / math.log(10),
            "probability": softmax(logs),
            "tied_with": [", ".join(self.tied_with(name)) for name in self.evidences],
        }
        return pd.DataFrame(columns, index=pd.Index(list(self.evidences), name="name"))

    @property
    def best(self) -> str:
        return next(iter(self.evidences))

    @property
    def observations(self) -> int:
        return len(self.evidences[self.best].observed)

    @property
    def reliable(self) -> bool:
        return all(e.reliable for e in self.evidences.values())

    @property
    def ties(self) -> list[tuple[str, str]]:
        """The pairs that Monte Carlo error leaves undecided."""
        pairs = itertools.combinations(self.evidences, 2)
        return [pair for pair in pairs if self.bayes_factor(*pair).tied]

    def tied_with(self, name: str) -> list[str]:
        return [n for n in self.evidences if n != name and self.bayes_factor(name, n).tied]

    def bayes_factor(self, first: str, second: str) -> BayesFactor:
        """The evidence for ``first`` against ``second``."""
        for name in (first, second):
            if name not in self.evidences:
                raise unknown("model", name, self.evidences)
        return BayesFactor.between(self.evidences[first], self.evidences[second])

    @property
    def conclusion(self) -> str:
        """The result in plain words, on Kass and Raftery's scale."""
        best, *rest = self.evidences
        caution = (
            "" if self.reliable else " Some estimates are unreliable, so the order may be wrong."
        )
        if not rest:
            return f"{best} has no rival here.{caution}"
        factor = self.bayes_factor(best, rest[0])
        if factor.tied:
            return f"{best} and {rest[0]} share first place.{caution}"
        grades = ((5, "very strong"), (3, "strong"), (1, "positive"), (-1, "weak"))
        grade = next(word for least, word in grades if factor.log_bayes_factor > least)
        size = f"{10**factor.log10:.3g}" if factor.log10 < 3 else f"10^{factor.log10:.1f}"
        verdict = f"by a factor of {size}: {grade} evidence"
        return f"The data favour {best} over {rest[0]} {verdict}.{caution}"

    def __repr__(self) -> str:
        return ranking_text(self)


def compare(
    models: Mapping[str, Rival] | Sequence[Model | Fit],
    data: Any = None,
    *,
    seed: int | None = None,
    engine: str = "gibbs",
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    target_se: float | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Ranking:
    """Rank models by marginal likelihood.

    ``models`` holds models to fit to ``data``, finished fits, or evidences, by name. Models are
    fitted to the observations that all of them can score. The other arguments are those of
    :func:`fit` and :func:`evidence`.
    """
    rivals, seed = _by_name(models), settle_seed(seed)
    problems = _bind_all({n: r for n, r in rivals.items() if isinstance(r, Model)}, data)
    fits = {name: rival for name, rival in rivals.items() if isinstance(rival, Fit)}
    evidences = {name: rival for name, rival in rivals.items() if isinstance(rival, Evidence)}
    bound = problems | {name: fit.problem for name, fit in fits.items()}
    require_same_observations({n: (bound.get(n) or evidences[n]).observed for n in rivals})
    for name, problem in bound.items():
        problem.space.require_proper(f"The marginal likelihood of {name}")
    for note in dict.fromkeys(note for problem in problems.values() for note in problem.notes):
        warn(note, DataWarning)
    shared: dict[str, Any] = {"cores": cores, "progress": progress}
    for name, problem in bound.items():
        # By name, so that a model's result does not depend on which rivals it has.
        shared["seed"] = zlib.crc32(f"{seed} {name}".encode())
        if name not in fits:
            fits[name] = sample(
                problem, engine=engine, draws=draws, tune=tune, chains=chains, **shared
            )
        evidences[name] = estimate(fits[name], target_se=target_se, **shared)
    for name, evidence in evidences.items():
        for doubt in evidence.doubts:
            warn(f"The evidence of {name} is unreliable: {doubt}", EvidenceWarning)
    return Ranking({name: evidences[name] for name in rivals}, fits, seed)


def _by_name(models: Mapping[str, Rival] | Sequence[Model | Fit]) -> dict[str, Rival]:
    if not isinstance(models, Mapping | list | tuple) or not models:
        raise InputError('compare needs rivals, as in {"sv": eb.SV(), "garch": eb.GARCH()}.')
    for rival in models.values() if isinstance(models, Mapping) else models:
        if not isinstance(rival, Fit | Evidence):
            require_model(rival)
    if isinstance(models, Mapping):
        return {str(name): rival for name, rival in models.items()}
    named: dict[str, Rival] = {}
    for rival in models:
        name = getattr(getattr(rival, "model", rival), "name", None)
        if name is None or name in named:
            raise InputError("These rivals need names of their own. Pass a dictionary by name.")
        named[name] = rival
    return named


def _bind_all(models: Mapping[str, Model], data: Any) -> dict[str, Problem]:
    """Bind each model to the observations that all of them can score."""
    if not models:
        return {}
    if data is None:
        raise InputError(f"{', '.join(models)} must be fitted first. Pass the data as well.")
    if len({model.takes for model in models.values()}) > 1:
        raise InputError("Models of a series and models of a table cannot be ranked together.")
    first = next(iter(models.values()))
    data = first.prepare(data) if first.takes == "series" else data
    prepared = {name: model.prepare(data) for name, model in models.items()}
    rows = np.logical_and.reduce([models[n].usable_rows(each) for n, each in prepared.items()])
    return {name: model.bind(prepared[name], rows) for name, model in models.items()}
