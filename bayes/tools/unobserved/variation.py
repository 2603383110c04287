"""Whether each component varies at all: the model against itself with that one held constant."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.evidence.estimate import announce, check_options, estimate
from econbayes.bayes.inference.fitting import sample
from econbayes.bayes.results.evidence import BayesFactor
from econbayes.bayes.results.fit import Fit
from econbayes.bayes.results.result import Result
from econbayes.bayes.runtime.threads import seed_for, settle_seed
from econbayes.models.core.contract import Model
from econbayes.models.core.errors import InputError
from econbayes.models.core.priors.distributions import Fixed
from econbayes.models.unobserved.problem import ComponentsProblem
from .components import components_problem

_CLEAR = np.log(3)  # Of a log Bayes factor.


@dataclass(frozen=True, eq=False, repr=False)
class VariationEvidence(Result):
    """By part, the Bayes factor of the model over the one in which that part is constant."""

    model: str
    factors: Mapping[str, BayesFactor]
    seed: int

    @property
    def table(self) -> pd.DataFrame:
        """By part. ``probability`` is that it varies, from even odds."""
        rows = {
            name: (f.log_bayes_factor, f.se, expit(f.log_bayes_factor), f.reliable)
            for name, f in self.factors.items()
        }
        columns = ["log_bayes_factor", "se", "probability", "reliable"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("part")

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(f"for the {name}, {d}" for name, f in self.factors.items() for d in f.doubts)

    @property
    def conclusion(self) -> str:
        logs = self.table["log_bayes_factor"]
        groups = {
            "The data favour variation in": logs > _CLEAR,
            "They cannot tell for": logs.abs() <= _CLEAR,
            "Better held constant": logs < -_CLEAR,
        }
        said = [
            f"{words}: {', '.join(logs.index[flags])}."
            for words, flags in groups.items()
            if flags.any()
        ]
        return " ".join(said).replace("They", "They" if (logs > _CLEAR).any() else "The data")

    def plot(self) -> Figure:
        """The log Bayes factors, with their error bars."""
        from econbayes.bayes.display.plots.intervals import plot_estimates

        logs, errors = self.table["log_bayes_factor"], self.table["se"]
        return plot_estimates(logs, errors, "log Bayes factor for variation", self.doubts)

    @property
    def heading(self) -> str:
        return f"Which parts of {self.model} vary (seed {self.seed})"

    def _tables(self) -> dict[str, Table]:
        return {"parts": Table.of(self.table, ".2f", probability=".3f")}


def variation_evidence(
    fit: Fit,
    *,
    seed: int | None = None,
    target_se: float | None = 0.05,
    cores: int | None = None,
    progress: bool = True,
) -> VariationEvidence:
    """Test the trend, slope, season, each varying coefficient and each volatility for variation.

    Each rival keeps the fit's other priors, and is fitted afresh. Draws could not speak for a
    variance of zero, which lies at the edge of its range.

    Parameters
    ----------
    fit
        A fit of :class:`UnobservedComponents`.
    seed, target_se, cores, progress
        As in :func:`evidence`, for each of the evidences.

    Returns
    -------
    VariationEvidence
        A Bayes factor for each part.
    """
    check_options("auto", target_se=target_se)
    rivals, seed = (
        dict(_constant_in_turn(components_problem(fit, "variation_evidence"), fit)),
        settle_seed(seed),
    )
    if not rivals:
        raise InputError(f"Every part of this {fit.title} is held constant already.")
    how: dict[str, Any] = {"cores": cores, "progress": progress}
    announce(fit.title, own := estimate(fit, seed=seed, target_se=target_se, **how))
    factors = {}
    for name, model in rivals.items():
        how["seed"], problem = seed_for(seed, name), model.bind(fit.data, fit.problem.rows)
        other = estimate(sample(problem, latent_draws=0, **how), target_se=target_se, **how)
        announce(f"{fit.title} with a constant {name}", other)
        factors[name] = BayesFactor.between(own, other)
    return VariationEvidence(fit.title, factors, seed)


def _constant_in_turn(problem: ComponentsProblem, fit: Fit) -> Iterator[tuple[str, Model]]:
    model, priors = problem.model, dict(fit.priors)

    def steady(flag: str, index: int, **held: Any) -> Model:
        kept = {n: p for n, p in priors.items() if n not in model.processes[index].names[1:]}
        return replace(model, priors=kept | held, **{flag: False})  # type: ignore[arg-type]

    for part in problem.moving:
        name, _, term = problem.space.labels[part.place].partition("[")
        if not part.state:
            yield part.name, steady("trend_volatility", 1, trend_variance=Fixed(0.0))
        elif term:
            each = zip(
                problem.space.coords["varying"],
                problem.space.parameters[name].elements(),
                strict=True,
            )
            yield (
                part.name,
                model.with_priors(priors | {name: dict(each) | {term[:-1]: Fixed(0.0)}}),
            )
        else:
            yield part.name, model.with_priors(priors | {name: Fixed(0.0)})
    for index, flag in enumerate(("noise_volatility", "trend_volatility")):
        if model.processes[index].varying:
            yield flag.replace("_", " "), steady(flag, index)
