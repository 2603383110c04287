"""Whether there is a root: a STUR model against its rootless twin."""

from typing import Any

import numpy as np

from econbayes.bayes.evidence.estimate import announce, check_options, estimate
from econbayes.bayes.evidence.importance import ROUGH, Importance
from econbayes.bayes.evidence.weights import log_mean
from econbayes.bayes.inference.brief import brief_run, sample_briefly
from econbayes.bayes.inference.engines import SURVEY_SWEEPS, surveyed
from econbayes.bayes.inference.fitting import sample
from econbayes.bayes.results.evidence import BayesFactor, Evidence
from econbayes.bayes.results.fit import Fit
from econbayes.bayes.runtime.progress import progress_bar
from econbayes.bayes.runtime.threads import core_count, seed_for, serial_algebra, settle_seed
from econbayes.models.core.capabilities import Surveys, limits, rootless_twin
from econbayes.models.core.contract import Problem
from econbayes.models.core.errors import InputError

_MOST_SPREAD = 25.0  # The relative variance of weights, beyond which a fit of the twin is cheaper.
_MOST_LEAD = 1.0  # Of log evidence, beyond which a root has positive evidence.


def root_evidence(
    fit: Fit,
    *,
    seed: int | None = None,
    target_se: float | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> BayesFactor:
    """The Bayes factor of a STUR model over its rootless twin: the evidence for a root.

    The twin has the same priors, volatility and tails, and lacks only the dependence on the
    level. It is fitted afresh, since a proposal from the model's own draws could miss whatever
    posterior mass the twin has elsewhere, and so overstate the root. With a ``target_se`` above
    0.05 that proposal is tried first, and serves if it fits the twin and shows no root.

    ``target_se`` is that of each of the two evidences. The factor is ``reliable`` if both are.

    Parameters
    ----------
    fit
        A fit of :class:`GrangerSTUR` or :class:`LeybourneSTUR`.
    seed, target_se, cores, progress
        As in :func:`evidence`.

    Returns
    -------
    BayesFactor
        Above one where the data favour a root.
    """
    check_options("auto", target_se=target_se)
    _require_root(fit)
    seed = settle_seed(seed)
    own = estimate(fit, seed=seed, target_se=target_se, cores=cores, progress=progress)
    announce(fit.title, own)
    return against_twin(fit, own, seed, target_se, cores, progress)


def against_twin(
    fit: Fit, own: Evidence, seed: int, target_se: float | None, cores: int | None, progress: bool
) -> BayesFactor:
    """The same, given the model's evidence."""
    model, settings = rootless_twin(fit.problem), fit.settings
    assert model is not None
    seed, compiled = seed_for(seed, model.name), settings["engine"] == "gibbs"
    problem = model.bind(fit.data, fit.problem.rows)
    if target_se and target_se > ROUGH and not limits(problem):
        shared = _without_chains(fit, own, problem, seed, target_se, core_count(cores), progress)
        if shared and shared.reliable:
            return BayesFactor.between(own, shared)
    how: dict[str, Any] = {
        "chains": settings["chains"],
        "seed": seed,
        "cores": cores,
        "progress": progress,
    }
    run = brief_run(problem, settings["engine"]) if target_se and target_se > ROUGH else None
    if run and settings["draws"] < model.draws:
        twin = sample_briefly(problem, run, tune=None, **how)
    else:
        sizes = {name: settings[name] for name in ("draws", "tune") if compiled}
        twin = sample(problem, latent_draws=0, **sizes, **how)
    other = estimate(twin, seed=seed, target_se=target_se, cores=cores, progress=progress)
    announce(model.name, other)
    return BayesFactor.between(own, other)


def _without_chains(
    fit: Fit, own: Evidence, twin: Problem, seed: int, target_se: float, cores: int, progress: bool
) -> Evidence | None:
    """The twin's evidence by importance sampling, if a pilot shows that the proposal fits.

    The proposal covers the model's draws, and what the twin's own survey finds, if it needs one.
    Mass that the draws miss could only count against a root, so alone they serve unless a root
    is found.
    """
    rng, name, found = np.random.default_rng([seed, 5]), twin.model.name, None
    with serial_algebra():
        if isinstance(twin, Surveys) and twin.needs_survey:
            with progress_bar(f"Surveying {name}", SURVEY_SWEEPS, progress) as advance:
                found = surveyed(twin, seed, cores, advance)
        draws = np.concatenate([*fit.values, *([found.sketch] if found else [])])
        with progress_bar(f"Evidence of {name}", 1.0, progress) as advance:
            sampler = Importance(twin, draws, rng, target_se, cores, advance)
            lead = own.log_evidence - log_mean(sampler.pilot)[0]
            if not (sampler.spread < _MOST_SPREAD and (found or lead < _MOST_LEAD)):
                return None
            return Evidence.of(sampler.estimate(), twin.observed, ())


def _require_root(fit: object) -> None:
    if not isinstance(fit, Fit):
        raise InputError(
            f"root_evidence needs the result of eb.fit, not a {type(fit).__name__}. A ranking "
            "holds its own test as ranking.root, and its fits as ranking.fits."
        )
    if rootless_twin(fit.problem) is None:
        raise InputError(
            f"{fit.title} has no stochastic root to test. Fit eb.LeybourneSTUR() or "
            "eb.GrangerSTUR(), without rootless=True."
        )
