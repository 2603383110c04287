"""The marginal likelihood of a fit, by any method that is valid for it."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from econbayes.models.core.arguments import advising
from econbayes.models.core.capabilities import (
    Collapses,
    Factorises,
    HasClosedIntegral,
    HasGibbsBlock,
    SimulatesIntegral,
    mirrored,
)
from econbayes.models.core.contract import Integral, Problem
from econbayes.models.core.errors import EvidenceWarning, InputError, unknown, warn
from econbayes.models.core.priors.parameters import Space
from econbayes.models.core.program.model import ProgramProblem
from econbayes.models.core.symbolic import Program
from econbayes.samplers.numerics.compilation import Array, Generator
from ..inference.likelihoods import log_likelihoods
from ..results.evidence import Evidence
from ..results.fit import Fit
from ..runtime.progress import Advance, progress_bar
from ..runtime.threads import core_count, run_all, serial_algebra, settle_seed
from .bridge import PROPOSALS, Target, bridge, chib_jeliazkov
from .harmonic import harmonic
from .importance import importance
from .limits import with_limits
from .of_programs import program_evidence
from .own_model import OwnFit

METHODS = ("auto", "importance", "bridge", "chib", "harmonic")


@advising
def evidence(
    fit: Fit | xr.DataTree,
    *,
    model: Program | None = None,
    method: str = "auto",
    proposal: str = "warp3",
    seed: int | None = None,
    target_se: float | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Evidence:
    """The log marginal likelihood of a fit, with a standard error and a verdict.

    Parameters
    ----------
    fit, model
        The result of :func:`fit`; or that of ``pm.sample``, with the ``pm.Model`` that gave it.
        A program's fit needs its ``pm.Model`` again once it has been loaded from a file.
    method
        ``"importance"`` sampling, ``"bridge"`` sampling, ``"chib"``, or the ``"harmonic"`` mean,
        which is never reliable. ``"auto"`` takes the family's closed form or own method where it
        has one, and otherwise importance sampling. A PyMC model gets the same if its Gaussian
        states can be integrated out; else bridge sampling, or Chib's method for discrete variables.
    proposal
        For bridge sampling: ``"warp3"``, which allows for skewness, or ``"normal"``.
    seed, cores, progress
        As in :func:`fit`.
    target_se
        The standard error at which sampling stops: by default 0.005, or 0.03 where latent paths
        need a particle filter. Bridge sampling and Chib's method are also limited by the draws.

    Returns
    -------
    Evidence
        Its ``log_evidence``, ``se``, and whether it is ``reliable``.
    """
    check_options(method, proposal, target_se)
    source = as_fit(fit, model)
    result = estimate(
        source,
        method=method,
        proposal=proposal,
        seed=seed,
        target_se=target_se,
        cores=cores,
        progress=progress,
    )
    announce(name_of(source), result)
    return result


def as_fit(fit: Fit | xr.DataTree, model: Program | None) -> Fit | OwnFit:
    """What a user passed, as one of the two things that have an evidence."""
    if isinstance(fit, Fit):
        if model is not None and not isinstance(fit.problem, ProgramProblem):
            raise InputError("A result of eb.fit knows its model. Leave model= out.")
        return fit if model is None else fit.with_program(model)
    if model is None and not isinstance(fit, xr.DataTree | xr.Dataset):
        raise InputError(
            "An evidence needs the result of eb.fit, or that of pm.sample with model=, not a "
            f"{type(fit).__name__}."
        )
    with serial_algebra():
        return OwnFit(fit, model)


def name_of(fit: Fit | OwnFit) -> str:
    return fit.model.name if isinstance(fit, Fit) else fit.name


def announce(name: str, result: Evidence) -> None:
    """Warn of an evidence's doubts and remarks."""
    for doubt in result.doubts:
        warn(f"The evidence of {name} is unreliable: {doubt}", EvidenceWarning)
    for remark in result.remarks:
        warn(f"On the evidence of {name}: {remark}", EvidenceWarning)


def check_options(method: str, proposal: str = "warp3", target_se: float | None = None) -> None:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if proposal not in PROPOSALS:
        raise unknown("proposal", proposal, PROPOSALS)
    if target_se is not None and not target_se > 0:
        raise InputError(f"target_se must be positive, not {target_se}.")


def require_valid(problem: Problem, method: str) -> None:
    """Refuse, with the reason, a method that would give a wrong answer for this problem."""
    reason = problem.refused_methods.get(method)
    if reason is None and method in ("bridge", "chib"):
        if not problem.exact:
            reason = (
                "its likelihood is estimated by a particle filter, and noise that averages out "
                "of importance weights would bias this estimator"
            )
        elif not problem.space.free_size:
            reason = "every parameter is fixed, so there is no posterior to work from"
    if reason is not None:
        raise _refusal(problem, method, reason)


def _refusal(problem: Problem, method: str, reason: str) -> InputError:
    remedy = "" if "method=" in reason else ' Use method="auto".'
    name = problem.model.name
    return InputError(
        f"The method {method!r} is not valid for {name}: {reason.rstrip('.')}.{remedy}"
    )


def estimate(
    fit: Fit | OwnFit,
    *,
    method: str = "auto",
    proposal: str = "warp3",
    seed: int | None = None,
    target_se: float | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Evidence:
    """:func:`evidence` without its warnings."""
    check_options(method, proposal, target_se)
    # A stream of its own, so that one seed may serve both the fit and its evidence.
    rng, cores = np.random.default_rng([settle_seed(seed), 1]), core_count(cores)
    with serial_algebra(), progress_bar(f"Evidence of {name_of(fit)}", 1.0, progress) as advance:
        if isinstance(fit, OwnFit):
            if not (continued := fit.continued(method, rng, cores)):
                return fit.estimate(method, proposal, rng, target_se)
            fit = replace(continued, doubts=(*continued.doubts, *fit.foreign_draws()))
        if isinstance(problem := fit.problem, ProgramProblem):
            options = method, proposal, rng, target_se, cores, advance
            return program_evidence(fit, problem, *options)
        problem.space.require_proper("A marginal likelihood")
        require_valid(problem, method)
        if method == "harmonic":
            integral = harmonic(fit, rng, cores)
        else:
            integral = _integrate(fit, method, proposal, rng, target_se, cores, advance)
            integral = with_limits(integral, problem, rng, cores)
    return Evidence.of(integral, problem.observed, fit.doubts)


def _integrate(
    fit: Fit,
    method: str,
    proposal: str,
    rng: Generator,
    target_se: float | None,
    cores: int,
    advance: Advance,
) -> Integral:
    problem, draws = fit.problem, np.concatenate(fit.values)
    if method == "auto" and isinstance(problem, SimulatesIntegral):
        run = partial(run_all, cores=cores)
        return problem.simulated_integral(draws, rng, target_se, run, advance)
    closed = (
        method == "auto" and isinstance(problem, HasClosedIntegral) and problem.integral(draws, rng)
    )
    if closed:
        return closed
    if method == "auto" and isinstance(problem, Factorises) and (parts := problem.factors(draws)):
        each = (target_se or 0.03) / len(parts) ** 0.5
        found = [
            importance(*part, rng, each, cores, lambda done: advance(done / len(parts)))
            for part in parts
        ]
        total, se = sum(x.log_evidence for x in found), math.hypot(*(x.se for x in found))
        doubts = tuple(dict.fromkeys(doubt for x in found for doubt in x.doubts))
        return Integral(total, se, "importance, by series", doubts)
    if method == "auto" and isinstance(problem, Collapses):
        smaller, draws = problem.collapsed(draws)
        integral = importance(smaller, draws, rng, target_se, cores, advance)
        name = getattr(smaller, "method", "collapsed importance")
        return integral if smaller is problem else integral._replace(method=name)
    if method in ("auto", "importance"):
        return importance(problem, draws, rng, target_se, cores, advance)
    if mirrored(problem, draws):
        reason = "its posterior has mirrored modes, and the draws need not cover them in proportion"
        raise _refusal(problem, method, reason)
    target = _target(fit, rng, cores)
    if method == "bridge":
        return bridge(target, rng, target_se, proposal)
    if isinstance(problem, HasGibbsBlock) and len(problem.gibbs_block):
        target = _past_gibbs_block(target, problem, problem.space)
    return chib_jeliazkov(target, rng, target_se)


def _target(fit: Fit, rng: Generator, cores: int) -> Target:
    problem, values = fit.problem, fit.values

    def density(free: Array) -> Array:
        points, total = problem.space.constrain(free)
        inside = np.isfinite(total)
        total[inside] += log_likelihoods(problem, points[inside], rng, 1, cores)
        return total

    return Target(np.stack([problem.space.unconstrain(chain) for chain in values]), density)


def _past_gibbs_block(target: Target, problem: HasGibbsBlock, space: Space) -> Target:
    """Chib's identity for one block: the joint density over its exact ordinate is the rest's."""
    moving = np.flatnonzero([not law.fixed for law in space.laws()])
    block = np.isin(moving, problem.gibbs_block)
    point = target.draws.mean(axis=(0, 1))

    def density(rest: Array) -> Array:
        free = np.tile(point, (len(rest), 1))
        free[:, ~block] = rest
        total = target.log_density(free)
        inside = np.isfinite(total)
        total[inside] -= problem.gibbs_ordinates(space.constrain(free[inside])[0])
        return total

    return Target(target.draws[..., ~block], density)
