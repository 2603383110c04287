"""An index model as a PyMC program. Import this module only where PyMC is needed."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from econbayes.models.core.priors.parameters import Independent
from econbayes.models.core.priors.pymc_parts import log_density
from econbayes.models.core.symbolic import Program, Tensor, Tensors
from ..priors import CentredSpace
from ..program import log_cdf
from .equation import IndexEquation
from .space import OrderedSpace


def standardised(equation: IndexEquation, space: CentredSpace) -> Program:
    """With each group's effect a multiple of a standard normal, which suits NUTS."""
    moved = {*space.shears, *space.offsets, "cutpoints"}
    with pm.Model(coords=space.coords) as program:
        centred = {
            name: Independent(replace(p, name="centred_" * (name in moved) + name)).to_pymc()
            for name, p in space.centred.parameters.items()
        }
        named = observe(equation, space, centred)
        for name in (name for name in named if name in moved):
            pm.Deterministic(name, named[name], dims=tuple(space.parameters[name].coords) or None)
    return program


def observe(equation: IndexEquation, space: CentredSpace, centred: Tensors) -> Tensors:
    """Add the data to the model in context, and return the parameters that centred ones give."""
    named = dict(centred)
    for name, shear in space.shears.items():
        named[name] = centred[name] @ shear.backward(np.eye(len(space.laws(name))))
    for name, (means, coefficients) in space.offsets.items():
        named[name] = centred[name] * pt.exp(-2 * pt.dot(means, named[coefficients]))
    slopes, (low, high) = named.get("coefficients", pt.zeros(0)), equation.bounds
    mean, sd = (
        equation.offset + pt.dot(equation.matrix, slopes),
        pt.sqrt(named.get("variance", 1.0) * np.ones(low.size)),
    )
    if equation.scale is not None:
        sd *= pt.exp((equation.scale_matrix - equation.scale_origin) @ named["scale_coefficients"])
    if equation.group:
        shocks = pm.Normal("group_shock", shape=len(equation.groups[1]))
        mean += pt.sqrt(named["group_variance"]) * shocks[equation.groups[0]]
    has_low, has_high, exact = np.isfinite(low), np.isfinite(high), low == high
    if isinstance(space, OrderedSpace):
        cuts, codes = centred["cutpoints"].cumsum(), equation.y.astype(int)
        if space.law:
            inside = (space.law.lower < cuts) & (cuts < space.law.upper)
            density = pt.switch(inside, log_density(space.law, cuts), -np.inf)
            pm.Potential("cutpoints_prior", density.sum() + space.log_orders)
        named["cutpoints"] = cuts = cuts + pt.dot(space.means, slopes)
        last = len(equation.categories) - 2
        has_low, has_high, exact = codes > 0, codes <= last, exact & False
        low, high = cuts[np.maximum(codes - 1, 0)], cuts[np.minimum(codes, last)]
    law = _Law(equation.errors, named)

    def gaps(end: Tensor, rows: np.ndarray) -> Tensor:
        return (end[rows] - mean[rows]) / sd[rows]

    def band(rows: np.ndarray) -> Tensor:
        a, b = gaps(low, rows), gaps(high, rows)
        near, far = law.log_cdf(pt.minimum(b, -a)), law.log_cdf(pt.minimum(a, -b))
        return near + pt.log1mexp(far - near)

    by_row = pt.zeros(exact.size)
    for flags, logs in (
        (exact, lambda rows: law.log_density(gaps(high, rows)) - pt.log(sd[rows])),
        (~has_low, lambda rows: law.log_cdf(gaps(high, rows))),
        (~has_high, lambda rows: law.log_cdf(-gaps(low, rows))),
        (has_low & has_high & ~exact, band),
    ):
        if (rows := np.flatnonzero(flags)).size:
            by_row = by_row[rows].set(logs(rows))
    pm.CustomDist("outcome", by_row, logp=lambda _, logs: logs, observed=equation.y)
    return named


class _Law:
    def __init__(self, errors: str, named: Tensors) -> None:
        self.errors, self.dist = errors, pm.Normal.dist()
        if errors == "t":
            self.dist = pm.StudentT.dist(named["nu"], sigma=pt.sqrt(1 - 2 / named["nu"]))

    def log_density(self, z: Tensor) -> Tensor:
        return pm.logp(self.dist, z)

    def log_cdf(self, z: Tensor) -> Tensor:
        if self.errors == "logistic":
            return -pt.softplus(-z)
        return log_cdf(z) if self.errors == "normal" else pm.logcdf(self.dist, z)
