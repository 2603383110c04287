"""The evidence under another prior, from the draws under this one.

The ratio of the two evidences is the posterior mean of the ratio of the two priors.
"""

import math

import numpy as np

from ...models.laws import Law
from ...models.parameters import Block, Independent, Space
from ...samplers import prior_table
from ...samplers.compilation import Array, floats
from ..evidence.weights import chain_log_mean, pareto_shape

_MOST_SE = 0.1
_LEAST_SHARE = 0.05  # Of the draws, in Kish's effective number.
_MOST_SHAPE = 0.5
_HARMLESS = 8.0  # Times the mean weight. Below this, the tail's shape is mostly noise.
_STEP = 1e-6


def reweight(values: Array, old: Space, new: Space, name: str) -> tuple[float, float] | None:
    """The change in log evidence and its error, or None where the draws cannot tell.

    ``values`` are (chain, draw, scalar), and only the prior of ``name`` differs between spaces.
    """
    draws = np.concatenate(values)[:, old.slices[name]]
    before, after = old.blocks[name], new.blocks[name]
    if before.free_size != after.free_size or _opens_new_ground(draws, before, after):
        return None
    with np.errstate(all="ignore"):
        if isinstance(before, Independent) and isinstance(after, Independent):
            ratio = np.zeros(len(draws))
            for was, law, x in zip(before.laws, after.laws, draws.T, strict=True):
                if not law.fixed:
                    ratio += log_densities(law, x)[0] - log_densities(was, x)[0]
        else:
            ratio = _joint_log_ratio(draws, before, after)
    if not np.isfinite(ratio).all():
        return None
    change, se = chain_log_mean(ratio.reshape(values.shape[:2]))
    weights = np.exp(ratio - change)
    heavy = weights.max() > _HARMLESS and pareto_shape(weights) > _MOST_SHAPE
    if heavy or not se <= _MOST_SE or np.mean(weights**2) * _LEAST_SHARE > 1:
        return None
    return change + log_mass(old) - log_mass(new), se


def log_mass(space: Space) -> float:
    """The log probability of the joint restriction, by which the priors are renormalised."""
    return space.constraint.log_mass if space.constraint else 0.0


def log_densities(law: Law, x: Array) -> tuple[Array, Array]:
    """A scalar's prior density at x: of the value itself, and of its free coordinate."""
    table = floats([law.row()])
    free = prior_table.constrain_rows(table, prior_table.unconstrain(table, x[:, None]))[1]
    gaps = [np.abs(x - bound) for bound in (law.lower, law.upper) if math.isfinite(bound)]
    width = law.upper - law.lower if len(gaps) == 2 else 1.0
    with np.errstate(all="ignore"):
        return free - sum(np.log(gap) for gap in gaps) + math.log(width), free


def _opens_new_ground(draws: Array, before: Block, after: Block) -> bool:
    """Whether a bound that the posterior comes near has moved outwards, beyond all draws."""
    if not (isinstance(before, Independent) and isinstance(after, Independent)):
        return False
    return any(
        (new.lower < old.lower and x.min() - old.lower < x.std() / 2)
        or (new.upper > old.upper and old.upper - x.max() < x.std() / 2)
        for old, new, x in zip(before.laws, after.laws, draws.T, strict=True)
    )


def _joint_log_ratio(draws: Array, before: Block, after: Block) -> Array:
    """Each block's density is of its own coordinates, so the map between them has a Jacobian."""
    ours, theirs = before.unconstrain(draws), after.unconstrain(draws)
    ratio = after.constrain(theirs)[1] - before.constrain(ours)[1]
    if np.allclose(ours, theirs, rtol=1e-12, atol=1e-12):
        return ratio

    def slope(step: Array) -> Array:
        up, down = (after.unconstrain(before.constrain(ours + s)[0]) for s in (step, -step))
        return (up - down) / (2 * _STEP)

    slopes = np.stack([slope(step) for step in _STEP * np.eye(ours.shape[1])], axis=-1)
    return ratio + np.linalg.slogdet(slopes)[1]
