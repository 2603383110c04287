"""The marginal likelihood of a fit."""

import math

import numpy as np

from ...models.contract import Integral, Problem
from ...models.errors import EvidenceWarning, InputError, unknown, warn
from ..fitting import sample
from ..posterior import Fit
from ..progress import progress_bar
from ..threads import core_count, serial_algebra, settle_seed
from .importance import importance
from .result import Evidence

_METHODS = ("auto", "importance")


def evidence(
    fit: Fit,
    *,
    method: str = "auto",
    seed: int | None = None,
    target_se: float | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Evidence:
    """The log marginal likelihood of a fit, with a standard error and a verdict.

    Parameters
    ----------
    method
        ``"auto"`` takes the family's closed form or own method where it has one, and otherwise
        ``"importance"`` sampling.
    target_se
        The standard error at which sampling stops: by default 0.005, or 0.03 where latent paths
        need a particle filter.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"evidence needs the result of eb.fit, not a {type(fit).__name__}.")
    result = estimate(
        fit, method=method, seed=seed, target_se=target_se, cores=cores, progress=progress
    )
    for doubt in result.doubts:
        warn(f"The evidence of {fit.model.name} is unreliable: {doubt}", EvidenceWarning)
    return result


def estimate(
    fit: Fit,
    *,
    method: str = "auto",
    seed: int | None = None,
    target_se: float | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Evidence:
    """:func:`evidence` without its warnings."""
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    if target_se is not None and not target_se > 0:
        raise InputError(f"target_se must be positive, not {target_se}.")
    problem, cores = fit.problem, core_count(cores)
    problem.space.require_proper("A marginal likelihood")
    # A stream of its own, so that one seed may serve both the fit and its evidence.
    rng = np.random.default_rng([settle_seed(seed), 1])
    draws = fit.values.reshape(-1, problem.space.size)
    title = f"Evidence of {problem.model.name}"
    with serial_algebra(), progress_bar(title, 1.0, progress) as advance:
        found = problem.integral(draws, rng) if method == "auto" else None
        found = found or importance(problem, draws, rng, target_se, cores, advance)
        found = _with_limits(found, problem, rng, cores)
    doubts = (*fit.doubts, *found.doubts)
    return Evidence(
        found.log_evidence,
        found.se,
        found.method,
        problem.observed,
        doubts,
        dict(found.diagnostics),
    )


def _with_limits(
    found: Integral, problem: Problem, rng: np.random.Generator, cores: int
) -> Integral:
    """Add each remote region that matters. Its size is approximate, so the sum is marked."""
    for limit in problem.limits():
        seed = int(rng.integers(2**31))
        simpler = limit.model.bind(problem.data, problem.rows)
        fit = sample(simpler, draws=500, chains=2, seed=seed, cores=cores, progress=False)
        rough = estimate(fit, seed=seed, target_se=0.1, cores=cores, progress=False)
        remote = rough.log_evidence + limit.log_probability
        if remote > found.log_evidence + math.log(0.01):
            doubt = (
                f"the sampled region has a log evidence of {found.log_evidence:.1f}, and a "
                f"degenerate one has about {remote:.1f} or more: {limit.cause}."
            )
            found = found._replace(
                log_evidence=float(np.logaddexp(found.log_evidence, remote)),
                doubts=(*found.doubts, doubt),
                diagnostics={**found.diagnostics, "sampled_log_evidence": found.log_evidence},
            )
    return found
