"""Maximum likelihood, for any model whose likelihood is exact."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from econbayes.models.core.arguments import advising
from econbayes.models.core.capabilities import Maximises
from econbayes.models.core.contract import Model, Problem
from econbayes.models.core.data.series import Data, data_doubts
from econbayes.models.core.errors import ConvergenceWarning, DataWarning, InputError, warn
from econbayes.models.core.priors.parameters import Space, scalar_labels
from econbayes.samplers.numerics.compilation import Array
from ..display.blocks import Figure
from ..display.tables import Table
from ..results.result import Result
from ..runtime.threads import serial_algebra, settle_seed
from .binding import bind

type Rows = Callable[[Array], Array]

_STARTS = 6
_MOST_FOR_ERRORS = 80  # Free coordinates, beyond which no Hessian is computed.
_STEP = 0.02  # Of second differences, in standard errors.
_COLLINEAR = 1e-3  # An eigenvalue of the scaled information, below which the axes will not do.


@dataclass(frozen=True, eq=False, repr=False)
class MaximumLikelihood(Result):
    """A maximum of the likelihood. Priors matter only through their ranges and fixed values.

    ``parameters`` and ``standard_errors`` are by label. Lower ``criteria`` are better.
    """

    problem: Problem
    log_likelihood: float
    parameters: pd.Series
    standard_errors: pd.Series
    criteria: Mapping[str, float]
    doubts: tuple[str, ...] = ()

    @property
    def derived(self) -> pd.Series:
        """The family's functions of the parameters at the maximum, by label."""
        quantities: dict[str, float] = {}
        point, coords = self.parameters.to_numpy()[None, None], self.problem.coords
        for name, (dims, array) in self.problem.derived(point).items():
            labels = scalar_labels(name, [coords[dim] for dim in dims])
            quantities |= dict(zip(labels, array.ravel(), strict=True))
        return pd.Series(quantities, dtype=float)

    def summary(self) -> pd.DataFrame:
        return pd.DataFrame({"estimate": self.parameters, "se": self.standard_errors})

    @property
    def heading(self) -> str:
        criteria = ", ".join(f"{name} {value:.6g}" for name, value in self.criteria.items())
        return f"{self.problem.model.name}: log likelihood {self.log_likelihood:.3f}; {criteria}"

    def plot(self) -> Figure:
        """The estimates, with their error bars."""
        from ..display.plots.intervals import plot_estimates

        return plot_estimates(self.parameters, self.standard_errors, "estimate", self.doubts)

    def _findings(self) -> list[str]:
        if not self.standard_errors.isna().all() or not self.problem.space.free_size:
            return []
        return [
            "There are no standard errors: the maximum is on an edge or is not unique, or there "
            f"are over {_MOST_FOR_ERRORS} parameters. eb.fit gives intervals."
        ]

    def _tables(self) -> dict[str, Table]:
        return {"parameters": Table.of(self.summary(), ".5g")}


@advising
def maximum_likelihood(model: Model, data: Data, *, seed: int | None = None) -> MaximumLikelihood:
    """Maximise the likelihood from several starts. Standard errors come from its Hessian.

    Parameters
    ----------
    model, data
        As in :func:`fit`. The priors give only ranges and fixed values.
    seed
        Of the starting points.

    Returns
    -------
    MaximumLikelihood
        The estimates, their standard errors and the information criteria.
    """
    problem = bind(model, data)
    for note in problem.notes:
        warn(note, DataWarning)
    result = maximise(problem, settle_seed(seed))
    for doubt in result.doubts:
        warn(f"{model.name}: {doubt}", ConvergenceWarning)
    return result


def maximise(problem: Problem, seed: int) -> MaximumLikelihood:
    """:func:`maximum_likelihood` for a bound model, without its warnings."""
    if not problem.exact:
        raise InputError(
            f"The likelihood of {problem.model.name} is known only by simulation, so it has no "
            "maximum-likelihood estimate here. Use eb.fit."
        )
    space, rng = problem.space, np.random.default_rng(seed)

    def log_likelihood(free: Array) -> Array:
        values, prior = space.constrain(free)
        inside, log_likelihoods = np.isfinite(prior), np.full(len(free), -np.inf)
        if inside.any():
            log_likelihoods[inside] = problem.log_likelihood(values[inside], rng, 1)
        return log_likelihoods

    with serial_algebra(), np.errstate(all="ignore"):
        best = problem.maximise(rng) if isinstance(problem, Maximises) else None
        if best is None:
            starts = space.unconstrain(np.array([problem.start(rng, i) for i in range(_STARTS)]))
            peaks = np.array([_climb(log_likelihood, start) for start in starts])
            best = space.constrain(peaks[[log_likelihood(peaks).argmax()]])[0][0]
        maximum = float(problem.log_likelihood(best[None], rng, 1)[0])
        errors = _standard_errors(problem, log_likelihood, best)
    count, size = problem.degrees_of_freedom, len(problem.observed)
    penalties = {"AIC": 2.0, "BIC": math.log(size), "CAIC": math.log(size) + 1}
    criteria = {name: count * penalty - 2 * maximum for name, penalty in penalties.items()}
    result = MaximumLikelihood(
        problem,
        maximum,
        pd.Series(best, space.labels),
        pd.Series(errors, space.labels),
        criteria | problem.criteria(best, criteria),
    )
    return replace(result, doubts=(*problem.doubts_at_maximum(best), *data_doubts(problem.data)))


def _spreads(function: Rows, point: Array) -> Array:
    """Steps along each axis over which the function bends by about one."""
    spreads, level = np.full(point.size, 0.1), function(point[None])[0]
    for _ in range(25):
        steps = np.diag(spreads)
        bend = np.abs(2 * level - function(point + steps) - function(point - steps))
        if np.all((bend > 0.3) & (bend < 3)):
            break
        spreads *= np.clip(np.nan_to_num(bend, nan=np.inf) ** -0.5, 0.1, 2.0)
    return np.where(bend > 1e-6, spreads, 1.0)


def _climb(function: Rows, point: Array) -> Array:
    """BFGS in coordinates of unit curvature, which are renewed as the point moves."""
    for _ in range(4 if point.size else 0):
        spreads, level = _spreads(function, point), function(point[None])[0]

        def cost(z: Array, point: Array = point, spreads: Array = spreads) -> tuple[float, Array]:
            steps = 1e-4 * np.eye(z.size)
            evaluated = function(point + spreads * (z + np.vstack([0 * z, steps, -steps])))
            if not np.isfinite(evaluated).all():
                return 1e100, np.zeros(z.size)
            return -evaluated[0], (evaluated[z.size + 1 :] - evaluated[1 : z.size + 1]) / 2e-4

        result = minimize(cost, np.zeros(point.size), jac=True, method="BFGS")
        point = point + spreads * result.x
        if not -result.fun > level + 1e-7:
            break
    return point


def _standard_errors(problem: Problem, function: Rows, best: Array) -> Array:
    """By the delta method. They are NaN where the maximum is on an edge or is not unique."""
    space, size = problem.space, problem.space.free_size
    point, missing = space.unconstrain(best[None])[0], np.full(best.size, np.nan)
    if not 0 < size <= min(problem.degrees_of_freedom, _MOST_FOR_ERRORS):
        return missing
    if not np.isfinite(point).all():
        return missing
    steps = np.diag(_STEP * _spreads(function, point))
    information = _information(function, point, steps)
    if not np.isfinite(information).all() or np.diag(information).min() <= 1e-15:
        return missing
    sizes, slopes = np.sqrt(np.diag(information)), _slopes(space, point, steps)
    if np.linalg.eigvalsh(information / np.outer(sizes, sizes)).min() < _COLLINEAR:
        # A ridge is straight in the values where a coefficient has a sign, and in the free
        # coordinates where it runs along the logarithm of a variance.
        if found := _whitened(partial(_at_values, problem), best, slopes, information):
            slopes, information = found
        elif found := _whitened(function, point, steps, information):
            slopes, information = _slopes(space, point, found[0]), found[1]
        else:
            return missing
    return np.sqrt(np.einsum("ij,ij->j", slopes, np.linalg.solve(information, slopes)))


def _slopes(space: Space, point: Array, steps: Array) -> Array:
    """The change in the values that each step of the free coordinates makes."""
    return (space.constrain(point + steps)[0] - space.constrain(point - steps)[0]) / 2


def _at_values(problem: Problem, values: Array) -> Array:
    """The log likelihood, or NaN if any row leaves the priors' ranges."""
    space = problem.space
    if not np.isfinite(space.constrain(space.unconstrain(values))[1]).all():
        return np.full(len(values), np.nan)
    return problem.log_likelihood(values, np.random.default_rng(0), 1)


def _information(function: Rows, point: Array, steps: Array) -> Array:
    """Minus the second differences along the rows of ``steps``."""
    i, j = np.triu_indices(len(steps))
    corners = [
        a * b * function(point + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1)
    ]
    information = np.empty((len(steps), len(steps)))
    information[i, j] = information[j, i] = -np.sum(corners, axis=0) / 4
    return information


def _whitened(
    function: Rows, point: Array, steps: Array, information: Array
) -> tuple[Array, Array] | None:
    """Steps along which the information is nearly a multiple of the identity, and that matrix.

    Along the axes, rounding swamps the curvature of a narrow ridge, such as the powers of a year
    make. Each pass stretches the flattest directions, and measures again.
    """
    for _ in range(8):
        bends, axes = np.linalg.eigh(information / _STEP**2)
        if bends.min() > 0.25 and bends.max() < 4:
            # A flat ridge that curves away shows a bend too, but one that shrinks with the step.
            halved = 4 * _information(function, point, steps / 2)
            steady = np.abs(halved - information).max() < 0.02 * _STEP**2
            return (steps, information) if steady else None
        steps = (axes / np.sqrt(np.maximum(np.abs(bends), 1e-5))).T @ steps
        if not np.isfinite(information := _information(function, point, steps)).all():
            break
    return None
