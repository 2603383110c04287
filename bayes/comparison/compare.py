"""Fit rival models, and rank them by marginal likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from econbayes.models.core.arguments import advising
from econbayes.models.core.capabilities import rootless_twin
from econbayes.models.core.contract import Model, Problem, taken_by
from econbayes.models.core.data.series import Data
from econbayes.models.core.errors import DataWarning, InputError, warn
from econbayes.models.core.program.graphs import is_program
from econbayes.models.core.program.model import ProgramModel
from econbayes.models.core.program.observed import observations
from econbayes.models.core.symbolic import Program
from ..evidence.estimate import announce, as_fit, check_options, require_valid
from ..evidence.own_model import OwnFit
from ..evidence.pymc_checks import require_evidence
from ..inference.binding import require_model, scheme_of
from ..inference.fitting import require_sizes
from ..results.evidence import Evidence
from ..results.fit import Fit
from ..runtime.progress import stage, tracked
from ..runtime.threads import core_count, settle_seed
from .footing import levels, on_one_footing
from .ranking import Ranking, assessed, normalised
from .schedule import Schedule

type Rival = Model | Fit | Evidence | Program  # Or a pm.Model, alone or in a pair with its draws.


@advising
def compare(
    models: Mapping[str, Rival] | Sequence[Model | Fit],
    data: Data | None = None,
    *,
    seed: int | None = None,
    engine: str = "gibbs",
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    method: str = "auto",
    target_se: float | None = 0.1,
    prior_probabilities: Mapping[str, float] | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Ranking:
    """Rank models by marginal likelihood, check the winner, and test any stochastic root.

    Parameters
    ----------
    models
        By name: models to fit to ``data``, finished fits, or evidences. Models are fitted to the
        observations that all of them can score. A ``pm.Model`` holds its own data; give it alone
        to have it sampled, or with its draws as ``(idata, pm_model)``. Beside a model of ``y``,
        one of ``log(y)`` is ranked as a density of ``y``, by its Jacobian.
    data
        What every rival explains. PyMC programs hold their own.
    seed, engine, draws, tune, chains, cores, progress
        As in :func:`fit`.
    method
        As in :func:`evidence`.
    target_se
        The standard error that each log evidence must reach. Unless ``draws`` is given, models of
        a series also draw only until their chains pass the checks of convergence, so their fits
        are shorter than those of :func:`fit`. None gives every model its usual draws, and every
        evidence the default of :func:`evidence`.
    prior_probabilities
        A weight for each model, by name. They are equal by default.

    Returns
    -------
    Ranking
        The evidences, Bayes factors and probabilities, with each model's fit.
    """
    rivals, seed = by_name(models), settle_seed(seed)
    check_options(method, target_se=target_se)
    require_sizes(draws, tune, chains)
    normalised(prior_probabilities, list(rivals))
    problems = bind_all({n: r for n, r in rivals.items() if isinstance(r, Model)}, data)
    bound = problems | {n: r.problem for n, r in rivals.items() if isinstance(r, Fit)}
    levels({n: _observed(bound.get(n, r)) for n, r in rivals.items()})
    for name, problem in bound.items():
        problem.space.require_proper(f"The marginal likelihood of {name}")
        require_valid(problem, method)
        if name in problems:
            scheme_of(problem, engine)  # So that one without the engine is refused before any run.
    for note in dict.fromkeys(note for problem in problems.values() for note in problem.notes):
        warn(note, DataWarning)
    schedule = Schedule(seed, engine, draws, tune, chains, method, target_se, core_count(cores))
    given: dict[str, Any] = rivals | problems
    entrants = {
        name: ProgramModel.of(rival) if is_program(rival) else rival
        for name, rival in given.items()
        if not isinstance(rival, Evidence)
    }
    costs = {name: schedule.costs(entrant) for name, entrant in entrants.items()}
    rooted = [costs[name][1] for name, problem in bound.items() if rootless_twin(problem)]
    root_cost = max(rooted, default=0.0)
    with tracked("Ranking", sum(map(sum, costs.values())) + root_cost, progress) as whole:
        done = schedule.run(entrants, whole)
        fits = {n: fit if isinstance(fit, Fit) else fit.to_fit() for n, (fit, _) in done.items()}
        evidences = {name: done[name][1] if name in done else given[name] for name in given}
        fair = on_one_footing(evidences, bound)
        for name, evidence in evidences.items():
            announce(name, replace(fair[name], remarks=evidence.remarks))
        ranking = Ranking(fair, fits, seed, prior_probabilities)
        with stage(whole, root_cost):
            return assessed(ranking, target_se=target_se, cores=cores, progress=progress)


def by_name(models: Mapping[str, Rival] | Sequence[Model | Fit]) -> dict[str, Rival]:
    if not isinstance(models, Mapping | list | tuple) or not models:
        raise InputError('Give one or more rivals, as in {"sv": eb.SV(), "garch": eb.GARCH()}.')
    if isinstance(models, Mapping):
        return {str(name): _checked(rival) for name, rival in models.items()}
    named: dict[str, Rival] = {}
    for rival in map(_checked, models):
        name = rival.model.name if isinstance(rival, Fit) else getattr(rival, "name", None)
        if not name or name in named:
            raise InputError("These rivals need names of their own. Pass a dictionary by name.")
        named[name] = rival
    return named


def _checked(rival: Rival) -> Rival:
    if isinstance(rival, tuple) and len(rival) == 2 and any(map(is_program, rival)):
        return as_fit(*sorted(rival, key=is_program))
    if isinstance(rival, xr.DataTree):
        raise InputError("Draws need their model to be ranked. Pass the pair (idata, pm_model).")
    if is_program(rival):
        require_evidence(rival, discrete=True)
    elif not isinstance(rival, Fit | Evidence):
        require_model(rival)
    return rival


def _observed(rival: Problem | OwnFit | Evidence | Program) -> pd.DataFrame:
    return observations(rival) if is_program(rival) else rival.observed


def bind_all(models: Mapping[str, Model], data: Data | None) -> dict[str, Problem]:
    """Bind each model to the observations that all of them can score."""
    if not models:
        return {}
    if data is None:
        raise InputError(f"{', '.join(models)} must be fitted first. Pass the data as well.")
    if (kind := taken_by(models.values())) != "table":
        data = next(model for model in models.values() if model.takes == kind).prepare(data)
    prepared = {name: model.prepare(data) for name, model in models.items()}
    if len({len(each) for each in prepared.values()}) > 1:
        raise InputError(
            "The observations differ, so these models cannot be ranked. Give all of them the "
            "same weights."
        )
    rows = np.logical_and.reduce([models[n].usable_rows(each) for n, each in prepared.items()])
    return {name: model.bind(prepared[name], rows) for name, model in models.items()}
