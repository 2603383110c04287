"""A structure's likelihood and posterior as the kernels take them, and their peaks."""

import itertools
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from econbayes.samplers.families.tobit import censored
from econbayes.samplers.mcmc.likelihood import Likelihood
from econbayes.samplers.mcmc.modes import Mode, Posterior, find_modes
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array
from ..core.data.tables import triangular_root
from .equation import Equation, only
from .priors import CentredSpace
from .structure import Structure

_TRIED = {1: (0.0, -0.95, -0.6, 0.6, 0.95), 2: (0.0, -0.9, 0.9)}  # Correlations to climb from.


class Surface:
    """The kernels work on *centred* values, whose priors are independent."""

    def __init__(self, structure: Structure, space: CentredSpace) -> None:
        self._structure, self._space, self._laws = structure, space, space.centred.laws()

    @cached_property
    def _packed(self) -> tuple[censored.Packed, Array]:
        return censored.pack(self._structure.terms(self._space, self._space.regressors))

    @cached_property
    def target(self) -> Posterior:
        likelihood = Likelihood(censored.kernel_for(self._packed[0]), self._packed[0])
        return Posterior(likelihood, self._space.centred.table)

    def log_likelihood(self, values: Array) -> Array:
        return self.target.likelihood(self._space.shifted(values))

    def pointwise(self, values: Array) -> Array:
        packed, places = self._packed
        used, densities = places >= 0, np.empty((len(values), len(self._structure.outcomes[0].y)))
        for out, centred in zip(densities, self._space.shifted(values), strict=True):
            by_place = np.zeros(places.shape)
            censored.kernel_for(packed)(centred, packed._replace(by_place=by_place), np.empty(0))
            out[:] = np.bincount(places[used], by_place[used], out.size)
        return densities

    def influence(self, values: Array) -> Array:
        """By row, its score times the inverse information, at the likelihood's maximum."""
        free, steps = self._space.unconstrain(values[None]), 1e-3 * self.maxima[0].factor.T
        up, down = (self._space.constrain(free + step)[0] for step in (steps, -steps))
        return (self.pointwise(up) - self.pointwise(down)).T @ (up - down) / 2e-3**2

    @cached_property
    def modes(self) -> list[Mode]:
        """Those of the posterior, in free coordinates."""
        return self._search(self.target)

    @cached_property
    def maxima(self) -> list[Mode]:
        """Those of the likelihood."""
        return self._search(self.target._replace(prior_weight=0.0))

    def values_at(self, mode: Mode) -> Array:
        return self._space.constrain(mode.centre[None])[0][0]

    def _search(self, target: Posterior, near: Mode | None = None) -> list[Mode]:
        if near:
            return find_modes(target.cost, near.centre, near.factor)
        guess, information = self._rough()
        for i, law in enumerate(self._laws):
            if law.fixed or not law.lower < guess[i] < law.upper:
                guess[i] = self._inside(i, guess[i], information[i, i] ** -0.5)
        start = prior_table.unconstrain(target.table, guess)
        return find_modes(
            target.cost, start, _shape(target, start, information), self._detours(guess)
        )

    def _inside(self, i: int, wanted: float, step: float) -> float:
        """The value nearest ``wanted`` that lies a step inside the range of prior ``i``."""
        law = self._laws[i]
        step = min(step, (law.upper - law.lower) / 2)
        return (
            law.arguments[0] if law.fixed else np.clip(wanted, law.lower + step, law.upper - step)
        )

    def _detours(self, guess: Array) -> list[dict[int, float]]:
        """With the correlations held, the likelihood has one peak; left free, it may have more."""
        names, space = self._structure.correlations, self._space
        names = [name for name in names if space.blocks[name].free_size]
        settings = list(itertools.product(_TRIED[len(names)], repeat=len(names))) if names else []
        detours = []
        for setting in settings:
            point = guess.copy()
            for name, rho in zip(names, setting, strict=True):
                i = space.slices[name].start
                point[i] = self._inside(i, rho, 0.02)
            free = prior_table.unconstrain(self.target.table, point)
            detours.append({(j := space.free_slices[name].start): free[j] for name in names})
        return detours

    def _rough(self) -> tuple[Array, Array]:
        """Centred values from least squares, and roughly the information about them."""
        space = self._space
        guess, information = np.zeros(space.size), np.zeros((space.size, space.size))
        for equation in self._structure.equations:
            name, count = f"{equation.prefix}coefficients", equation.applies.sum()
            x, h = space.regressors(equation)
            coefficients, variance, gram = _least_squares(equation, x)
            place = space.slices.get(name, slice(0))
            guess[place], information[place, place] = coefficients, 0.5 * count * gram / variance
            # log σ_i is linear in α and in ½ log σ².
            columns = h[equation.complete]
            scale = space.slices.get(f"{equation.prefix}scale_coefficients", slice(0))
            places = list(range(space.size)[scale])
            if not equation.binary:
                places.append(space.slices[f"{equation.prefix}variance"].start)
                guess[places[-1]] = variance
                columns = np.column_stack([columns, np.full(len(columns), 0.5 / variance)])
            information[np.ix_(places, places)] = count * columns.T @ columns / len(columns)
        for name, outcome in zip(
            self._structure.correlations, self._structure.outcomes, strict=False
        ):
            information[space.slices[name], space.slices[name]] = outcome.applies.sum() / 4
        return guess, information


def _least_squares(equation: Equation, matrix: Array) -> tuple[Array, float, Array]:
    """Coefficients and variance as if nothing were censored, and the regressors' mean products."""
    x = only(matrix, equation.complete)
    gram, x = x.T @ x / len(x), only(x, only(equation.applies, equation.complete))
    y = (
        1.2 * equation.typical[1] * equation.side
        if equation.binary
        else only(equation.y, equation.applies)
    )
    y = y - getattr(equation, "offset", 0.0)
    norms, root = np.sqrt(np.diag(gram)), triangular_root(np.column_stack([x, y]))
    coefficients = np.linalg.lstsq(root[:, :-1] / norms, root[:, -1], rcond=1e-12)[0] / norms
    floor = 1e-12 * equation.typical[1] ** 2
    variance = 1.0 if equation.binary else max(np.mean((y - x @ coefficients) ** 2), floor)
    return coefficients, variance, gram


def _shape(target: Posterior, free: Array, information: Array) -> Array:
    """A factor of the covariance that the information and the priors imply for free coordinates."""
    if not free.size:
        return np.empty((0, 0))
    (here, near), values = np.zeros((2, 2, free.size)), np.empty(len(information))
    prior_table.constrain(target.table, free, values, here)
    moving = prior_table.is_free(target.table)
    precision = information[np.ix_(moving, moving)] * np.outer(here[0], here[0])
    step = np.minimum(1e-2 / np.sqrt(np.diag(precision)), np.where(here[0] == 1, np.inf, 0.01))
    prior_table.constrain(target.table, free + step, values, near)
    precision += target.prior_weight * np.diag(np.abs(near[1] - here[1]) / step)
    norms = np.sqrt(np.diag(precision))
    lower = np.linalg.cholesky(precision / np.outer(norms, norms) + 1e-13 * np.eye(free.size))
    return solve_triangular(lower, np.diag(1 / norms), lower=True).T
