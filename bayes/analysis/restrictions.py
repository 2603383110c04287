"""Bayes factors for point restrictions, by the Savage-Dickey ratio."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np

from econbayes.models.core.capabilities import limits
from econbayes.models.core.contract import Problem
from econbayes.models.core.errors import EvidenceWarning, InputError, unknown, warn
from econbayes.models.core.priors.distributions import Fixed
from econbayes.models.core.priors.laws import Law
from econbayes.models.core.priors.parameters import Choice, Space
from econbayes.samplers.numerics.compilation import Array
from ..evidence.ellipse import Ellipse
from ..evidence.estimate import estimate
from ..evidence.weights import effective_share
from ..results.evidence import BayesFactor
from ..results.fit import Fit
from ..runtime.threads import core_count, serial_algebra, settle_seed
from .marginals import freed, marginal_laws
from .sensitivity import refit_like, with_prior

_MOST_SE = 0.2
_FEWEST_NEIGHBOURS = 100
_RANK = "Rank the restricted model against this one with eb.compare."

type Point = Mapping[int, tuple[Law | None, float]]  # A scalar's prior and value, by its place.


def savage_dickey(
    fit: Fit,
    restriction: Mapping[str, float],
    *,
    refit: bool = True,
    seed: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> BayesFactor:
    """The Bayes factor in favour of a restriction such as ``{"root_ar": 0}``.

    It is the posterior density at the restricted values over the prior density there. The other
    parameters keep their priors under the restriction.

    Parameters
    ----------
    fit
        A result of :func:`fit`.
    restriction
        Values by parameter, or by label such as ``"coefficients[age]"``. Several are one joint
        restriction.
    refit
        Where too few draws lie near the point to give a density, fit the restricted model and
        compare evidences. Without it, such a result is marked unreliable.
    seed, cores, progress
        As in :func:`fit`.

    Returns
    -------
    BayesFactor
        Above one where the data favour the restriction.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"savage_dickey needs the result of eb.fit, not a {type(fit).__name__}.")
    fit.problem.space.require_proper("A Bayes factor")
    point, doubts = _parse(fit.problem.space, restriction, refit), list(fit.doubts)
    restricted = _restricted(fit, point)
    with serial_algebra():
        log_ratio, se, fault = _density_ratio(fit, restricted, point)
    if fault and refit and restricted:
        seed, cores = settle_seed(seed), core_count(cores)
        pair = [
            estimate(each, seed=seed + i, cores=cores, progress=progress)
            for i, each in enumerate((refit_like(fit, restricted, seed, cores), fit))
        ]
        result, doubts = BayesFactor.between(*pair), [d for each in pair for d in each.doubts]
    else:
        doubts += [f"{fault}. {'Use refit=True.' if restricted else _RANK}"] if fault else []
        result = BayesFactor(log_ratio, se, not doubts, "savage-dickey")
    for doubt in dict.fromkeys(doubts):
        warn(f"The test of {dict(restriction)} is unreliable: {doubt}", EvidenceWarning)
    return result


def _parse(space: Space, restriction: Mapping[str, float], refit: bool) -> Point:
    if not isinstance(restriction, Mapping) or not restriction:
        raise InputError('Give the restriction as values by parameter, such as {"root_ar": 0}.')
    for key, given in restriction.items():
        if key not in space.parameters and key not in space.labels:
            raise unknown("parameter", key, space.labels)
        if not isinstance(given, Real):
            raise InputError(f"Restrict {key!r} to one number, not {given!r}.")
    point = {}
    for name, parameter in space.parameters.items():
        scalars = zip(parameter.labels, marginal_laws(space, name), strict=True)
        for place, (label, law) in enumerate(scalars, space.slices[name].start):
            if (value := restriction.get(label, restriction.get(name))) is not None:
                fixable = law is None and refit and isinstance(parameter.prior, Mapping)
                point[place] = (None if fixable else _checked(label, law, value), float(value))
    return point


def _checked(label: str, law: Law | None, value: float) -> Law:
    if law is None:
        raise InputError(
            f"{label!r} has a joint prior, whose density at a point is unknown. {_RANK}"
        )
    if law.fixed:
        raise InputError(f"{label!r} is fixed in this fit. Give it a prior, and fit again.")
    if not law.lower < value < law.upper:
        raise InputError(
            f"{label} = {value} is not strictly inside its prior's range, {law.lower:g} to "
            f"{law.upper:g}. {_RANK}"
        )
    return law


def _restricted(fit: Fit, point: Point) -> Problem | None:
    """The problem with the point fixed. None for a matrix, which takes no priors by label."""
    space, priors = fit.problem.space, dict[str, Choice]()
    for name, parameter in space.parameters.items():
        places = range(space.size)[space.slices[name]]
        if not set(point) & set(places):
            continue
        if len(parameter.coords) > 1:
            return None
        pairs = zip(places, parameter.elements(), strict=True)
        elements = [Fixed(point[i][1]) if i in point else prior for i, prior in pairs]
        labels = next(iter(parameter.coords.values()), None)
        priors[name] = elements[0] if labels is None else dict(zip(labels, elements, strict=True))
    return with_prior(fit, priors)


def _density_ratio(
    fit: Fit, restricted: Problem | None, point: Point
) -> tuple[float, float, str | None]:
    """The log ratio, its error, and any reason why the draws cannot give it."""
    laws = {place: law for place, (law, _) in point.items() if law is not None}
    if len(laws) < len(point):
        return math.nan, math.inf, "its prior is joint"
    at, priors = np.hstack([freed(law, np.array([point[i][1]])) for i, law in laws.items()])
    prior, values = priors.sum(), fit.values
    # A joint restriction, such as stationarity, is more or less likely at the point than overall.
    if constraint := fit.problem.space.constraint:
        if not (restricted and restricted.space.constraint):
            raise InputError(f"The prior's density given {constraint.text} is unknown. {_RANK}")
        prior += restricted.space.constraint.log_mass - constraint.log_mass
    draws = np.stack([freed(law, values[..., i])[0] for i, law in laws.items()], axis=-1)
    log_density, se, neighbours = _local_density(draws, at)
    fault = None
    if neighbours < _FEWEST_NEIGHBOURS or not se <= _MOST_SE:
        fault = f"too few draws lie near the point to give a density there ({neighbours:.0f})"
    elif any(limit.log_probability > -25 for limit in limits(fit.problem)):
        fault = "the prior has a degenerate region, which the draws leave out"
    elif "bridge" in fit.problem.refused_methods:
        fault = "the draws were relabelled, so theirs is not the posterior's density"
    return float(log_density - prior), se, fault


def _local_density(draws: Array, at: Array) -> tuple[float, float, float]:
    """The log density of (chain, draw, coordinate) at a point, its error, and the draws used.

    A log-quadratic is fitted by local likelihood under a normal kernel (Hjort and Jones 1996).
    Unlike a kernel estimate it has no bias for a normal posterior, whatever the bandwidth.
    """
    flat, size = np.concatenate(draws), draws.shape[2]
    cloud = Ellipse.shrunk(flat, 1e-9)
    share = min(effective_share(draws[..., i]) for i in range(size))
    width = (share * len(flat)) ** (-1 / (6 + size))  # Narrow enough that noise outweighs bias.
    offsets = (cloud.whiten(flat) - cloud.whiten(at[None])) / width
    weights = np.exp(-0.5 * np.square(offsets).sum(axis=1))
    neighbours = weights.sum() ** 2 / (weights @ weights) if weights.max() > 1e-100 else 0.0
    if neighbours < 2 + size:  # All that is left is to extend a normal tail.
        return float(cloud.log_density(at[None])[0]), math.inf, neighbours
    local = Ellipse.shrunk(offsets, 1e-9, weights / weights.sum())
    volume = size * math.log(width) + np.log(np.diag(cloud.factor)).sum()
    estimate = math.log(weights.mean()) + local.log_density(np.zeros((1, size)))[0] - volume
    # Each draw's influence, through the weights' mean and the local mean and covariance.
    z, origin = local.whiten(offsets), local.whiten(np.zeros((1, size)))[0]
    curvature = (z @ origin) ** 2 - origin @ origin - np.square(z).sum(axis=1) + size
    influence = (weights / weights.mean() * (1 + z @ origin + curvature / 2)).reshape(
        len(draws), -1
    )
    se = math.sqrt(influence.var() / influence.size / effective_share(influence))
    return estimate, se, neighbours
