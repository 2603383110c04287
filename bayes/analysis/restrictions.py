"""Bayes factors for point restrictions, by the Savage-Dickey ratio."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np

from ...models.contract import Problem
from ...models.errors import EvidenceWarning, InputError, unknown, warn
from ...models.laws import Law
from ...models.parameters import Choice, Independent, Space
from ...models.priors import Fixed
from ...samplers import prior_table
from ...samplers.compilation import Array, floats
from ..evidence.ellipse import Ellipse
from ..evidence.estimate import estimate
from ..evidence.result import BayesFactor
from ..evidence.weights import effective_share
from ..posterior import Fit
from ..threads import core_count, serial_algebra, settle_seed
from .sensitivity import refit_like, with_prior

_MOST_SE = 0.2
_FEWEST_NEIGHBOURS = 100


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
    restriction
        Values by parameter, or by label such as ``"coefficients[age]"``. Several are one joint
        restriction.
    refit
        Where too few draws lie near the point to give a density, fit the restricted model and
        compare evidences. Without it, such a result is marked unreliable.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"savage_dickey needs the result of eb.fit, not a {type(fit).__name__}.")
    fit.problem.space.require_proper("A Bayes factor")
    point, priors = _parse(fit.problem.space, restriction)
    restricted, doubts = with_prior(fit, priors), list(fit.doubts)
    with serial_algebra():
        log_ratio, se, fault = _density_ratio(fit, restricted, point)
    if fault and refit:
        seed, cores = settle_seed(seed), core_count(cores)
        pair = [
            estimate(each, seed=seed + i, cores=cores, progress=progress)
            for i, each in enumerate((refit_like(fit, restricted, seed, cores), fit))
        ]
        result, doubts = BayesFactor.between(*pair), [d for each in pair for d in each.doubts]
    else:
        doubts += [f"{fault}. Use refit=True."] if fault else []
        result = BayesFactor(log_ratio, se, not doubts, "savage-dickey")
    for doubt in dict.fromkeys(doubts):
        warn(f"The test of {dict(restriction)} is unreliable: {doubt}", EvidenceWarning)
    return result


def _parse(
    space: Space, restriction: Mapping[str, float]
) -> tuple[dict[int, tuple[Law, float]], dict[str, Choice]]:
    """The law and value of each restricted scalar by its place, and the priors that fix them."""
    if not isinstance(restriction, Mapping) or not restriction:
        raise InputError('Give the restriction as values by parameter, such as {"root_ar": 0}.')
    point, priors = {}, dict[str, Choice]()
    for key, value in restriction.items():
        if key not in space.parameters and key not in space.labels:
            raise unknown("parameter", key, space.labels)
        if not isinstance(value, Real):
            raise InputError(f"Restrict {key!r} to one number, not {value!r}.")
    for name, parameter in space.parameters.items():
        given = [restriction.get(label, restriction.get(name)) for label in parameter.labels]
        if all(value is None for value in given):
            continue
        block = space.blocks[name]
        laws = block.laws if isinstance(block, Independent) and len(parameter.coords) < 2 else []
        # Under a joint prior, a scalar's law is a mere range.
        if not laws or not all(w.proper or v is None for w, v in zip(laws, given, strict=True)):
            raise InputError(
                f"{name!r} has a joint prior or is a matrix, so the ratio does not apply to it. "
                "Rank the restricted model against this one with eb.compare."
            )
        elements = parameter.elements()
        for i, (law, value) in enumerate(zip(laws, given, strict=True)):
            if value is not None:
                _require_inside(parameter.labels[i], law, value)
                point[space.slices[name].start + i], elements[i] = (law, float(value)), Fixed(value)
        labels = next(iter(parameter.coords.values()), None)
        priors[name] = elements[0] if labels is None else dict(zip(labels, elements, strict=True))
    return point, priors


def _require_inside(label: str, law: Law, value: float) -> None:
    if law.fixed:
        raise InputError(f"{label!r} is fixed in this fit. Give it a prior, and fit again.")
    if not law.lower < value < law.upper:
        raise InputError(
            f"{label} = {value} is not strictly inside its prior's range, {law.lower:g} to "
            f"{law.upper:g}. Rank the restricted model against this one with eb.compare."
        )


def _density_ratio(
    fit: Fit, restricted: Problem, point: Mapping[int, tuple[Law, float]]
) -> tuple[float, float, str | None]:
    """The log ratio, its error, and any reason why the draws cannot give it."""
    table = floats([law.row() for law, _ in point.values()])
    at = prior_table.unconstrain(table, np.array([[value for _, value in point.values()]]))
    # A joint restriction, such as stationarity, is more or less likely at the point than overall.
    prior = prior_table.constrain_rows(table, at)[1][0]
    prior += _log_mass(restricted.space) - _log_mass(fit.problem.space)
    draws = prior_table.unconstrain(table, fit.values[..., list(point)])
    log_density, se, neighbours = _local_density(draws, at[0])
    fault = None
    if neighbours < _FEWEST_NEIGHBOURS or not se <= _MOST_SE:
        fault = f"too few draws lie near the point to give a density there ({neighbours:.0f})"
    elif any(limit.log_probability > -25 for limit in fit.problem.limits()):
        fault = "the prior has a degenerate region, which the draws leave out"
    elif "bridge" in fit.problem.refused_methods:
        fault = "the draws were relabelled, so theirs is not the posterior's density"
    return float(log_density - prior), se, fault


def _log_mass(space: Space) -> float:
    return space.constraint.log_mass if space.constraint else 0.0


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
