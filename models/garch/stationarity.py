"""The restriction Σ α + Σ β < 1, and its prior probability."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.signal import fftconvolve

from ..errors import InputError
from ..laws import Law
from ..parameters import Constraint, Space

_CELLS = 2**14


def constraint(space: Space, *names: str) -> Constraint:
    """The named coefficients, which are positive, sum to less than one."""
    columns = np.concatenate([np.arange(space.size)[space.slices[name]] for name in names])
    text = " + ".join(space.labels[i] for i in columns) + " < 1"
    mass = _probability(space.laws(*names))
    if not mass > 0:
        raise InputError(f"These priors rule out {text}. Move them towards zero.")
    return Constraint(text, lambda values: values[:, columns].sum(axis=1) < 1, math.log(mass))


def _probability(laws: Sequence[Law]) -> float:
    """By convolving the laws on a grid, each cell's mass at its midpoint."""
    room = 1 - sum(law.arguments[0] for law in laws if law.fixed)
    free = [law for law in laws if not law.fixed]
    if room <= sum(law.lower for law in free) or not free:
        return float(room > 0 and not free)
    edges, total = np.linspace(0, room, _CELLS + 1), np.ones(1)
    for law in free[1:]:
        total = fftconvolve(total, np.diff(law.cdf(edges)))[:_CELLS]
    sums = (np.arange(total.size) + (len(free) - 1) / 2) * room / _CELLS
    return float(total @ free[0].cdf(room - sums))


def to_pymc(space: Space, *names: str) -> list[Any]:
    """The coefficients as shares of the room left, with their normalised prior as a potential."""
    import pymc as pm
    import pytensor.tensor as pt

    from ..pymc_parts import log_density

    laws = space.laws(*names)
    room = 1 - sum(law.arguments[0] if law.fixed else law.lower for law in laws)
    values, density = [], pt.constant(-constraint(space, *names).log_mass)
    for i, law in enumerate(laws):
        if law.fixed:
            values.append(pt.constant(law.arguments[0], dtype="float64"))
            continue
        width = pt.minimum(room, law.upper - law.lower)
        step = width * pm.Uniform(f"share_{i}", 0, 1)
        values.append(law.lower + step)
        density += log_density(law, values[-1]) + pt.log(width)
        room = room - step
    pm.Potential("stationary_prior", density)
    vectors = []
    for name in names:
        parameter, count = space.parameters[name], len(space.laws(name))
        vector, values = pt.stack(values[:count]), values[count:]
        pm.Deterministic(
            name, vector.reshape(parameter.shape), dims=tuple(parameter.coords) or None
        )
        vectors.append(vector)
    return vectors
