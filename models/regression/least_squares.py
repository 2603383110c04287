"""A regression's rows, reduced by least squares: for its sampler, its maximum and its evidence."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear, minimize_scalar

from econbayes.samplers.families.regression.gibbs import Layout, Posterior
from econbayes.samplers.numerics import prior_table as kinds
from econbayes.samplers.numerics.compilation import Array, floats
from econbayes.samplers.numerics.vector_math import LOG_2PI
from ..core.errors import InputError
from ..core.priors.laws import Law, as_table, is_inverse_gamma
from .space import RegressionSpace

_REACH = 3.0  # Of a slice's first interval, in posterior standard deviations.


class Rows(NamedTuple):
    x: Array
    y: Array
    gaps: Array  # Periods since the row before; 0 where an error is independent of the past.

    def carried(self, rho: Array | float) -> tuple[Array, Array]:
        """The share of the last error that each row inherits, and its news's variance over σ²."""
        carried = np.where(self.gaps > 0, rho**self.gaps, 0.0)
        return carried, (1 - carried**2) / (1 - rho**2)

    def filtered(self, rho: float) -> tuple[Array, Array]:
        """x and y with independent errors of one variance (Prais and Winsten)."""
        (carried, variance), both = self.carried(rho), np.column_stack([self.x, self.y])
        both = (both - carried[:, None] * np.roll(both, 1, axis=0)) / np.sqrt(variance)[:, None]
        return both[:, :-1], both[:, -1]


class Reduction(NamedTuple):
    posterior: Posterior
    layout: Layout
    variance: float  # Rough values, from least squares.
    rho: float


def solve(x: Array, y: Array) -> tuple[Array, Array]:
    """Least-squares coefficients, and the triangular root of X'X."""
    size = x.shape[1]
    upper = np.linalg.qr(np.column_stack([x, y]), mode="r")
    return solve_triangular(upper[:size, :size], upper[:size, size]), upper[:size, :size]


def _known(space: RegressionSpace) -> Array:
    return floats([law.arguments[0] if law.fixed else np.nan for law in space.laws()])


def _is_normal(law: Law) -> bool:
    return law.kind == kinds.NORMAL and not law.squared


def reduce(rows: Rows, space: RegressionSpace, response: str) -> Reduction:
    """Everything that the kernels need, in coordinates where the posterior is nearly white."""
    laws, known, count = space.laws(), _known(space), space.count
    # Normal densities join the quadratic form, and leave only their ranges behind.
    left = [Law(kinds.FLAT).cut(w.lower, w.upper) if _is_normal(w) else w for w in laws[:count]]
    free = [i for i, law in enumerate(left) if law == Law(kinds.FLAT)]
    columns = np.array(free + [i for i in range(count) if i not in free and not laws[i].fixed], int)
    offset = np.nan_to_num(known[:count])
    rows = Rows(rows.x[:, columns], rows.y - rows.x @ offset, rows.gaps)
    variance, rho = _rough_errors(rows, response, laws[count:])
    priors = [(r[:, columns], t - r @ offset) for r, t in _normal_priors(space)]
    sd = math.sqrt(variance)
    stack = [(part / sd for part in rows.filtered(rho)), priors[0], (p / sd for p in priors[1])]
    centre, whiten = solve(*(np.concatenate(parts) for parts in zip(*stack, strict=True)))

    def misfit(x: Array, y: Array) -> Array:
        """The matrix that takes v to y − xβ."""
        return np.column_stack([-solve_triangular(whiten, x.T, trans="T").T, y - x @ centre])

    errors, (gaps, counts) = misfit(rows.x, rows.y), np.unique(rows.gaps, return_counts=True)
    moments = []
    for gap in gaps:
        where = np.flatnonzero(rows.gaps == gap)
        now, before = errors[where], errors[where - 1 if gap else where[:0]]
        mixed = now[: len(before)].T @ before
        moments.append([now.T @ now, mixed + mixed.T, before.T @ before])
    errors_laws = [*laws[count:], Law(kinds.FIXED, (0.0,))][:2]
    posterior = Posterior(
        moments=floats(moments),
        gaps=gaps.astype(np.int64),
        counts=floats(counts),
        prior=floats([part.T @ part for part in (misfit(*prior) for prior in priors)]),
        scaled=float(len(priors[1][1])),
        whiten=floats(whiten),
        centre=floats(centre),
        free=len(free),
        table=as_table([*(left[i] for i in columns[len(free) :]), *errors_laws]),
        lines=_lines(whiten, len(free), errors_laws, len(rows.y)),
    )
    return Reduction(posterior, Layout(columns, count, known), variance, rho)


def _rough_errors(rows: Rows, response: str, laws: list[Law]) -> tuple[float, float]:
    errors = rows.y - rows.x @ solve(rows.x, rows.y)[0]
    if np.linalg.norm(errors) <= 1e-13 * np.linalg.norm(rows.y):
        cause = "is an exact function of the regressors" if np.ptp(rows.y) else "does not vary"
        raise InputError(f"{response} {cause}, so there is no error to model. Check the formula.")
    variance, rho = float(np.mean(errors**2)), 0.0
    if len(laws) > 1:
        rho = np.clip(errors[1:] @ errors[:-1] / (errors @ errors), -0.98, 0.98)
        rho = float(np.clip(rho, *laws[1].quantile([0.01, 0.99])))
    return laws[0].arguments[0] if laws[0].fixed else variance * (1 - rho**2), rho


def _normal_priors(space: RegressionSpace) -> list[tuple[Array, Array]]:
    """As observations Rβ ≈ r: those of variance one, and those of variance σ²."""
    laws, joint = space.laws("coefficients"), space.joint
    normal = [i for i, law in enumerate(laws) if _is_normal(law)]
    mean, sd = floats([laws[i].arguments for i in normal]).reshape(-1, 2).T
    priors = [(np.eye(len(laws))[normal] / sd[:, None], mean / sd), (np.eye(0, len(laws)), sd[:0])]
    if joint:
        rows, target = priors[joint.scaled]
        priors[joint.scaled] = np.vstack([rows, joint.rows]), np.append(target, joint.target)
    return priors


def _lines(whiten: Array, free: int, laws: list[Law], count: int) -> Array:
    """Directions that suit strong correlation, and single axes, which suit a bound that binds."""
    axes, (variance, rho) = np.eye(len(whiten) + 2), laws
    vague = variance.kind == kinds.LOG_NORMAL and variance.arguments[1] >= 2 and variance.mass == 1
    lines = [] if rho.fixed else [2 * axes[-1]]
    if not (variance.fixed or vague or is_inverse_gamma(variance)):
        lines.append(_REACH * math.sqrt(2 / count) * axes[-2])
    if len(block := whiten[free:, free:]):
        lines += list(_REACH * np.linalg.inv(block).T @ axes[free:-2])
    if len(block) > 1:
        lines += list(_REACH * axes[free:-2] / np.linalg.norm(block, axis=0)[:, None])
    return floats(lines).reshape(-1, len(axes))


def maximum(rows: Rows, space: RegressionSpace) -> Array:
    """The likelihood's maximum within the priors' ranges, by a search over ρ alone."""
    laws, known, count = space.laws(), _known(space), space.count
    columns, offset = np.flatnonzero(np.isnan(known[:count])), np.nan_to_num(known[:count])
    rows = Rows(rows.x[:, columns], rows.y - rows.x @ offset, rows.gaps)
    lower, upper = floats([(law.lower, law.upper) for law in laws]).T

    def profile(rho: float) -> tuple[float, Array]:
        (x, y), values = rows.filtered(rho), known.copy()
        beta, root = solve(x, y)
        if ((beta < lower[columns]) | (beta > upper[columns])).any():
            norms = np.linalg.norm(root, axis=0)
            bounds = (lower[columns] * norms, upper[columns] * norms)
            beta = lsq_linear(root / norms, root @ beta, bounds, method="bvls").x / norms
        squares = np.sum(np.square(y - x @ beta))
        variance = np.nan_to_num(known[count], nan=float(laws[count].inside(squares / len(y))))
        values[columns], values[count], values[count + 1 :] = beta, variance, rho
        return np.log(variance * rows.carried(rho)[1]).sum() + squares / variance, values

    if not np.isnan(known[count + 1 :]).any():
        return profile(known[count + 1 :].sum())[1]
    grid = np.linspace(lower[-1], upper[-1], 41)
    best = 1 + int(np.argmin([profile(rho)[0] for rho in grid[1:-1]]))
    around = (grid[best - 1], grid[best + 1])
    search = minimize_scalar(lambda rho: profile(rho)[0], bounds=around, options={"xatol": 1e-10})
    return profile(search.x)[1]


def conjugate_evidence(rows: Rows, space: RegressionSpace) -> float | None:
    """The normal-inverse-gamma closed form, where the priors allow it."""
    joint, (variance, *rest) = space.joint, space.laws()[space.count :]
    if not (joint and joint.scaled) or space.signs.any() or not all(law.fixed for law in rest):
        return None
    if not (variance.fixed or is_inverse_gamma(variance)):
        return None
    rho, count = rest[0].arguments[0] if rest else 0.0, len(rows.y)
    stack = np.vstack([np.column_stack(part) for part in (rows.filtered(rho), joint[:2])])
    *pivots, misfit = np.abs(np.diag(np.linalg.qr(stack, mode="r")))
    total = joint.log_determinant - np.log(pivots).sum() - 0.5 * count * LOG_2PI
    total -= 0.5 * np.log(rows.carried(rho)[1]).sum()
    if variance.fixed:
        (known,) = variance.arguments
        return float(total - 0.5 * (count * math.log(known) + misfit**2 / known))
    shape, scale = variance.arguments
    total += shape * math.log(scale) - math.lgamma(shape) + math.lgamma(shape + count / 2)
    return float(total - (shape + count / 2) * math.log(scale + misfit**2 / 2))
