"""The PyMC programs, written from the models' definitions. Import it only where PyMC is needed."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array
from ..core.priors.parameters import Independent
from ..core.priors.tied import Orthogonalised
from ..core.symbolic import Program, Tensor
from .equation import Equation
from .priors import CentredSpace
from .structure import SIGNS, Structure

type Piece = tuple[Array, Tensor]  # Row numbers, and their log likelihoods.


class Centring(Transform):
    """Sample the fitted value at ``origin`` in place of the intercept."""

    name, ndim_supp = "centred", 1

    def __init__(self, origin: Array) -> None:
        self._origin, self._first = origin, np.eye(origin.size)[0]

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value + self._first * (value * self._origin).sum(axis=-1, keepdims=True)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value - self._first * (value * self._origin).sum(axis=-1, keepdims=True)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.zeros_like(value[..., 0])


def build(structure: Structure, space: CentredSpace) -> Program:
    """One observed variable, whose log density by row is the likelihood of that row."""
    y = structure.observed.iloc[:, 0].to_numpy()
    with pm.Model(coords={**space.coords, "row": np.arange(y.size)}) as model:
        named = {n: _variable(space, n) for n in space.parameters if n not in space.offsets}
        for name, (means, coefficients) in space.offsets.items():
            change = pt.exp(-2 * pt.dot(means, named[coefficients]))
            named[name] = pm.Deterministic(name, _centred(space, name) * change)
        pieces = (_alone if structure.selection is None else _selected)(structure, named)
        by_row = pt.zeros(y.size)
        for rows, piece in pieces:
            by_row = by_row[rows].inc(piece) if rows.size else by_row
        pm.CustomDist("outcome", by_row, logp=lambda _, logs: logs, observed=y, dims="row")
    return model


def _centred(space: CentredSpace, name: str) -> Tensor:
    return Independent(replace(space.centred.parameters[name], name=f"{name}_at_means")).to_pymc()


def _variable(space: CentredSpace, name: str) -> Tensor:
    if name not in space.shears:
        return space.blocks[name].to_pymc()
    shear, laws = space.shears[name], space.centred.laws(name)
    back, dims = shear.backward(np.eye(len(laws))).T, tuple(space.parameters[name].coords)
    orthogonalised = any(isinstance(p, Orthogonalised) for p in space.parameters[name].elements())
    if orthogonalised or any(law.kind != prior_table.NORMAL or law.mass < 1 for law in laws):
        return pm.Deterministic(name, pt.dot(back, _centred(space, name)), dims=dims)
    # As a variable of its own, it takes the chains' starting values.
    mean, sd = np.transpose([law.arguments for law in laws])
    covariance, centring = back * sd**2 @ back.T, Centring(shear.rows[0])
    return pm.MvNormal(name, back @ mean, cov=covariance, dims=dims, default_transform=centring)


def _moments(equation: Equation, named: Mapping[str, Tensor], rows: Array) -> tuple[Tensor, Tensor]:
    prefix = equation.prefix
    sd = 1.0 if equation.binary else pt.sqrt(named[f"{prefix}variance"])
    if equation.scale is not None:
        scale = equation.scale_matrix[rows] - equation.scale_origin
        sd = sd * pt.exp(pt.dot(scale, named[f"{prefix}scale_coefficients"]))
    return pt.dot(equation.matrix[rows], named[f"{prefix}coefficients"]), sd


def _log_density(y: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    return -0.5 * ((y - mean) / sd) ** 2 - pt.log(sd) - 0.5 * math.log(2 * math.pi)


def log_cdf(x: Tensor) -> Tensor:
    # Each branch sees only arguments at which its gradient is finite.
    low, high = pt.minimum(x, -1.0), pt.maximum(x, -3.0)
    tail = pt.log(pt.erfcx(-low / math.sqrt(2)) / 2) - low**2 / 2
    return pt.switch(x < -2.0, tail, pt.log1p(-pt.erfc(high / math.sqrt(2)) / 2))


def _log_quadrant(h: Tensor, k: Tensor, rho: Tensor) -> Tensor:
    """log P(X < h, Y < k), by Gauss-Legendre quadrature of Plackett's identity over arcsin ρ."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    angle = pt.arcsin(rho)
    sine, a, b = pt.sin(angle * (nodes + 1) / 2), h[:, None], k[:, None]
    ordinates = pt.exp((2 * a * b * sine - a**2 - b**2) / (2 * (1 - sine**2)))
    independent = pt.erfc(-h / math.sqrt(2)) * pt.erfc(-k / math.sqrt(2)) / 4
    return pt.log(pt.maximum(independent + angle / (4 * math.pi) * ordinates.dot(weights), 1e-300))


def _alone(structure: Structure, named: Mapping[str, Tensor]) -> list[Piece]:
    (equation,) = structure.outcomes
    rows = np.flatnonzero(equation.seen)
    pieces = [(rows, _log_density(equation.y[rows], *_moments(equation, named, rows)))]
    rows = np.flatnonzero(equation.side)
    (mean, sd), side = _moments(equation, named, rows), equation.side[rows].astype(float)
    limit = np.where(side < 0, equation.lower[rows], equation.upper[rows])
    pieces.append((rows, log_cdf(side * (mean - limit) / sd)))
    if structure.truncated:
        below, above = np.isfinite(equation.lower), np.isfinite(equation.upper)
        rows = np.flatnonzero(below != above)
        mean, sd = _moments(equation, named, rows)
        limit = np.where(below, equation.lower, equation.upper)[rows]
        pieces.append((rows, -log_cdf(np.where(below[rows], 1.0, -1.0) * (mean - limit) / sd)))
        rows = np.flatnonzero(below & above)
        mean, sd = _moments(equation, named, rows)
        centre = -pt.abs((equation.upper[rows] + equation.lower[rows]) / 2 - mean) / sd
        half = (equation.upper[rows] - equation.lower[rows]) / 2 / sd
        near, far = log_cdf(centre + half), log_cdf(centre - half)
        pieces.append((rows, -near - pt.log1mexp(far - near)))
    return pieces


def _selected(structure: Structure, named: Mapping[str, Tensor]) -> list[Piece]:
    """Where z* is seen the outcome is taken given it; otherwise z*'s sign given the outcome."""
    selection = structure.selection
    assert selection is not None
    rows = np.flatnonzero(~np.any([outcome.applies for outcome in structure.outcomes], axis=0))
    index, index_sd = _moments(selection, named, rows)
    pieces = [(rows, log_cdf(-index / index_sd))]
    for outcome, sign, name in zip(structure.outcomes, SIGNS, structure.correlations, strict=False):
        rho, rest = named[name], pt.sqrt(1 - named[name] ** 2)
        for exact, seen in ((True, True), (True, False), (False, True), (False, False)):
            chosen = outcome.applies & (selection.seen == exact) & (outcome.seen == seen)
            if not (rows := np.flatnonzero(chosen)).size:
                continue
            y, (mean, sd) = outcome.y[rows], _moments(outcome, named, rows)
            index, index_sd = _moments(selection, named, rows)
            if exact:
                z = selection.y[rows]
                mean, sd = mean + rho * sd * (z - index) / index_sd, sd * rest
                piece = _log_density(y, mean, sd) if seen else log_cdf(-mean / sd)
                piece += _log_density(z, index, index_sd)
            elif seen:
                given = (index / index_sd + rho * (y - mean) / sd) / rest
                piece = _log_density(y, mean, sd) + log_cdf(sign * given)
            else:
                piece = _log_quadrant(sign * index / index_sd, -mean / sd, -sign * rho)
                piece = pt.logaddexp(piece, log_cdf(-index)) if structure.hidden else piece
            pieces.append((rows, piece))
    return pieces
