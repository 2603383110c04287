"""Data augmentation: Chib's (1992) tobit, Albert and Chib's (1993) probit, and selection."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from econbayes.samplers.families.tobit import augmented
from econbayes.samplers.families.tobit.augmented import INDEX_VARIANCE, NO_OUTCOME
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.numerics.vector_math import LOG_2PI
from ..core.conditionals.natural import NaturalScheme, as_key
from ..core.conditionals.normal import TruncatedNormal
from ..core.contract import Problem
from ..core.errors import InputError
from ..core.gibbs.returned import Distribution
from ..core.gibbs.sampler import Block, Draw
from ..core.gibbs.state import Key, State, Step
from ..core.gibbs.steps import ConditionalStep, DrawStep
from ..core.priors.distributions import InverseGamma
from ..core.priors.laws import Law, as_table, is_inverse_gamma
from ..core.priors.shear import Shear
from ..core.symbolic import Program, Tensor
from .equation import Equation
from .problem import NormalProblem
from .simulation import latent_name

_FLAT, _UNUSED = Law(prior_table.FLAT), Law(prior_table.FIXED, (1.0,))


def published(problem: Problem) -> "Augmentation | None":
    if not isinstance(problem, NormalProblem):
        return None
    structure = problem.structure
    if structure.truncated or structure.hurdled or any(e.scale for e in structure.equations):
        raise InputError(
            f"{problem.model.name} has no classic sampler: data augmentation here covers neither "
            "truncation, a hurdle nor a scale. Use the default engine."
        )
    return Augmentation(problem)


class _Unseen(TruncatedNormal):
    """Its arguments come from a kernel, and need no checks."""

    def __init__(self, mean: Array, sd: Array, lower: Array, upper: Array) -> None:
        self.mean, self.sd, self.lower, self.upper = mean, sd, lower, upper

    def draw(self, rng: Generator) -> Array:
        return augmented.draw_unseen(rng, self.mean, self.sd, self.lower, self.upper)


class _Coefficients:
    """The normal distribution of mean + root z, for a triangular root."""

    def __init__(self, mean: Array, root: Array) -> None:
        self.mean, self.root = mean, root

    def draw(self, rng: Generator) -> Array:
        return self.mean + self.root.dot(rng.standard_normal(self.mean.size))

    def log_density(self, value: ArrayLike) -> float:
        white = solve_triangular(self.root, value - self.mean, check_finite=False)
        volume = np.log(np.abs(self.root.diagonal())).sum()
        return float(-0.5 * (white @ white + white.size * LOG_2PI) - volume)


class _Variance(NamedTuple):
    """An inverse gamma that is quick to make."""

    shape: float
    scale: float

    def draw(self, rng: Generator) -> float:
        return self.scale / rng.standard_gamma(self.shape)

    def log_density(self, value: ArrayLike) -> float:
        return InverseGamma(self.shape, self.scale).log_density(value)


class _TrustedConditional(ConditionalStep):
    """A kernel's draw has the right shape, and checking that would cost as much as drawing it."""

    def move(self, state: State, rng: Generator, warm: float) -> None:
        drawn = cast(Distribution, self.function(state)).draw(rng)
        state[self.names[0]] = np.asarray(drawn)[()]


class _TrustedDraw(DrawStep):
    def move(self, state: State, rng: Generator, warm: float) -> None:
        state.update(zip(self.names, cast(tuple, self.function(state, rng)), strict=True))


class Augmentation(NaturalScheme):
    """The variable ``unseen`` holds the latent outcome, or index, on the rows that only bound it.

    Given it the model is a normal regression, or a seemingly unrelated pair of them.
    """

    problem: NormalProblem

    def _scheme(self) -> Mapping[Key, Block]:
        self._read_rows()
        self._read_coefficients()
        blocks: dict[Key, Block] = {"unseen": self._unseen} if self._hidden.size else {}
        normal = all(law == _FLAT for law in self._other_priors)
        if names := self._free_names:
            blocks[as_key(names)] = (
                self._coefficients
                if normal
                else Draw(self._slice_coefficients, description="slice moves on its conditional")
            )
        for which, name in self._error_names.items():
            if name not in self.variables:
                continue
            (law,) = self.space.laws(name)
            blocks[name] = (
                partial(self._variance, law.arguments[0], law.arguments[1])
                if not self._regimes and is_inverse_gamma(law)
                else Draw(partial(self._slice_error, which), description="a slice move")
            )
        if self._hidden.size and names and normal and not self._regimes:
            key = ("unseen", *names, *(name for _, name in self._free_errors))
            blocks[key] = Draw(self._overrelax, again=True, description="overrelaxation")
        if self._hidden.size and len(self.problem._modes) > 1:
            words = "Metropolis, between the modes"
            blocks[(*self.places, "unseen")] = Draw(self._exchange, again=True, description=words)
        return blocks

    def steps(self) -> list[Step]:
        steps = super().steps()
        for place, (key, block) in enumerate(self.items()):
            if isinstance(block, Draw) and block.function == self._overrelax:
                steps[place] = _TrustedDraw(key, block)
            elif callable(block) and isinstance(key, str):
                steps[place] = _TrustedConditional(key, block, lambda s: self.joint(s), False)
        return steps

    def _read_rows(self) -> None:
        structure = self.problem.structure
        self._index = index = structure.selection or structure.outcomes[0]
        self._regimes = structure.outcomes if structure.selection else ()
        self._hidden = hidden = np.flatnonzero(index.side)
        self._lower = floats(np.where(index.side > 0, index.upper, -np.inf)[hidden])
        self._upper = floats(np.where(index.side < 0, index.lower, np.inf)[hidden])
        self._error_names = {} if index.binary else {INDEX_VARIANCE: f"{index.prefix}variance"}
        for j, outcome in enumerate(self._regimes):
            self._error_names[j] = f"{outcome.prefix}variance"
            self._error_names[3 + j] = f"{outcome.prefix}correlation"
        self._known_errors, laws = floats([1, 1, 1, 0, 0]), [_UNUSED] * 5
        for which, name in self._error_names.items():
            self._known_errors[which] = self.known[self.space.slices[name].start]
            (laws[which],) = self.space.laws(name)
        self._free_errors = [(k, n) for k, n in self._error_names.items() if n in self.variables]
        self._error_laws = as_table(laws)

    def _read_coefficients(self) -> None:
        """Designs over all free coefficients, plain and whitened, and the priors as rows."""
        equations, count = self.problem.structure.equations, len(self._index.y)
        self._coefficient_names = [f"{equation.prefix}coefficients" for equation in equations]
        self._free_names = self.names_of(self._coefficient_names)
        free = np.array([i for name in self._free_names for i in self.places[name]], dtype=int)
        fixed, regimes = np.nan_to_num(self.known), np.full(count, NO_OUTCOME)
        w, x, y = self._design(self._index), np.zeros((count, fixed.size)), np.zeros(count)
        spreads = np.ones(count)
        for j, outcome in enumerate(self._regimes):
            rows = outcome.applies
            x[rows], y[rows], regimes[rows] = self._design(outcome)[rows], outcome.y[rows], j
            spreads[rows] = outcome.typical[1]
        prior, target = self._normal_priors()
        # What fixed coefficients explain is taken from the data.
        self._offset, y, target = (w @ fixed)[self._hidden], y - x @ fixed, target - prior @ fixed
        seen, w, x, prior = self._index.y - w @ fixed, w[:, free], x[:, free], prior[:, free]
        self._shifted = bool(self._offset.any())
        self._bounds = self._lower - self._offset, self._upper - self._offset
        scaled = [w / self._index.typical[1], x / spreads[:, None], prior]
        colour = np.triu(np.linalg.inv(np.linalg.qr(np.vstack(scaled), mode="r")))

        def arrays(w: Array, x: Array, rows: Array | slice) -> tuple[Array, ...]:
            outcome = x[rows] if self._regimes else x[:0]
            return floats(w[rows].T), floats(outcome.T), floats(y[rows]), regimes[rows]

        self._hidden_rows = arrays(w, x, self._hidden)
        self._all_rows = (*arrays(w, x, slice(None)), floats(seen), self._hidden)
        w, x, prior = w @ colour, x @ colour, prior @ colour
        groups = [(w[regimes == j], x[regimes == j]) for j in range(3)]
        self._white_rows = (
            *arrays(w, x, slice(None)),
            *self._all_rows[-2:],
            floats([[a.T @ a, a.T @ b + b.T @ a, b.T @ b] for a, b in groups]),
            floats(np.vstack([prior.T @ prior, target @ prior])),
            floats(colour),
        )
        self._other_priors = [
            _FLAT.cut(law.lower, law.upper) if _is_normal(law) else law
            for law in self.space.laws(*self._coefficient_names)
            if not law.fixed
        ]
        self._other_table = as_table(self._other_priors)

    def _design(self, equation: Equation) -> Array:
        """Its regressors, under the columns of their coefficients among all values."""
        matrix = np.zeros((len(equation.y), self.space.size))
        matrix[:, self.space.slices[f"{equation.prefix}coefficients"]] = equation.matrix
        return matrix

    def _normal_priors(self) -> tuple[Array, Array]:
        """As observations of unit variance. Some are of combinations of the coefficients."""
        space, rows, targets = self.problem.space, [], []
        for name in self._coefficient_names:
            place, size = space.slices[name], len(space.laws(name))
            combinations = space.shears.get(name, Shear()).matrix(size)
            for i, law in enumerate(space.centred.laws(name)):
                if _is_normal(law):
                    (mean, sd), row = law.arguments, np.zeros(space.size)
                    row[place] = combinations[i]
                    rows.append(row / sd)
                    targets.append(mean / sd)
        return floats(rows).reshape(-1, space.size), floats(targets)

    def _errors(self, state: Mapping[str, Array]) -> Array:
        errors = self._known_errors.copy()
        for which, name in self._free_errors:
            errors[which] = state[name]
        return errors

    def _vector(self, state: Mapping[str, Array]) -> Array:
        """The free coefficients end to end."""
        if len(self._free_names) == 1:
            return state[self._free_names[0]]
        return np.concatenate([np.empty(0), *(state[name] for name in self._free_names)])

    def _values(self, state: State) -> Array:
        """The unseen values, less what fixed coefficients explain."""
        if not self._hidden.size:
            return self._offset
        return state["unseen"] - self._offset if self._shifted else state["unseen"]

    def _unseen(self, state: Mapping[str, Array]) -> TruncatedNormal:
        arguments = self._vector(state), self._errors(state), *self._hidden_rows
        mean, sd = augmented.unseen_moments(*arguments)
        return _Unseen(mean + self._offset if self._shifted else mean, sd, self._lower, self._upper)

    def _coefficients(self, state: State) -> _Coefficients:
        arguments = self._values(state), self._errors(state), *self._white_rows
        mean, root = augmented.coefficient_moments(*arguments)
        if math.isnan(mean[0]):
            raise InputError("the coefficients' precision is singular. Use the default engine.")
        return _Coefficients(mean, root)

    def _slice_coefficients(self, state: State, rng: Generator) -> Array:
        """Along directions that suit strong correlation, and along axes, which suit a bound."""
        normal, coefficients = self._coefficients(state), floats(self._vector(state))
        inverse, axes = np.linalg.inv(normal.root), np.eye(coefficients.size)
        lengths = np.linalg.norm(inverse, axis=0)
        lines = floats(np.vstack([normal.root.T, axes / lengths]))
        turns = floats(np.vstack([axes, (inverse / lengths).T]))
        white = inverse @ (coefficients - normal.mean)
        augmented.slice_coefficients(rng, coefficients, white, lines, turns, self._other_table)
        return coefficients

    def _sums(self, state: State) -> Array:
        return augmented.error_sums(self._vector(state), self._values(state), *self._all_rows)

    def _variance(self, shape: float, scale: float, state: State) -> _Variance:
        count, squares = self._sums(state)[NO_OUTCOME, :2].tolist()
        return _Variance(shape + count / 2, scale + squares / 2)

    def _slice_error(self, which: int, state: State, rng: Generator) -> float:
        sums = self._sums(state)
        return augmented.draw_error(rng, self._errors(state), which, sums, self._error_laws)

    def _overrelax(self, state: State, rng: Generator) -> tuple[Array, ...]:
        coefficients, errors = self._vector(state).copy(), self._errors(state)
        rows = self._bounds, self._hidden_rows, self._white_rows, self._all_rows
        unseen = augmented.overrelax(rng, coefficients, errors, self._error_laws, *rows)
        if self._shifted:
            unseen = np.clip(unseen + self._offset, self._lower, self._upper)
        return unseen, coefficients, *(errors[which] for which, _ in self._free_errors)

    def _exchange(self, state: State, rng: Generator) -> tuple[Array, ...]:
        """Carry the parameters to the like place in another mode, with ``unseen`` summed out."""
        modes, space = self.problem._modes, self.space
        origin, goal = (modes[i] for i in rng.permutation(len(modes))[:2])
        here = space.unconstrain(self.record(state)[None])[0]
        there = goal.centre + goal.factor @ np.linalg.solve(origin.factor, here - origin.centre)
        values, logs = space.constrain(np.array([here, there]))
        logs += np.linalg.slogdet([origin.factor, goal.factor])[1]
        logs += self.problem.log_likelihood(values, rng, 1)
        if not -rng.standard_exponential() < logs[1] - logs[0]:
            return state.own
        moved = self.from_values(values[1], self.places)
        return *moved.values(), self._unseen(moved).draw(rng)

    def _augment(
        self, named: dict[str, Array], latent: Mapping[str, Array], rng: Generator
    ) -> Mapping[str, Array]:
        if not self._hidden.size:
            return {}
        if (name := latent_name(self.problem.structure)) in latent:
            return {"unseen": latent[str(name)][self._hidden]}
        parameters = self.from_values(self.space.join(named), self.places)
        return {"unseen": self._unseen(parameters).draw(rng)}

    def latent(self, state: State) -> Mapping[str, Array]:
        whole = floats(self._index.y)
        whole[self._hidden] = state.get("unseen", 0.0)
        return {str(latent_name(self.problem.structure)): whole}

    def _program(self) -> Program:
        """The index, and then each outcome given it."""
        import pymc as pm
        import pytensor.tensor as pt

        space, index, hidden = self.problem.space, self._index, self._hidden
        with pm.Model(coords=space.coords) as program:
            named = {name: self.parameter(name) for name in space.parameters}
            for name, shear in space.shears.items():
                laws, tied = space.centred.laws(name), list(shear.rows)
                prior = pm.Normal.dist(*np.transpose([laws[j].arguments for j in tied]))
                combinations = pt.dot(shear.matrix(len(laws))[tied], named[name])
                pm.Potential(f"{name}_at_means", pm.logp(prior, combinations).sum())

            def moments(equation: Equation, rows: Array | slice) -> tuple[Tensor, Tensor]:
                mean = pt.dot(equation.matrix[rows], named[f"{equation.prefix}coefficients"])
                return mean, pt.sqrt(named.get(f"{equation.prefix}variance", pt.ones(())))

            (mean, sd), z = moments(index, slice(None)), pt.as_tensor(floats(index.y))
            if (rows := np.flatnonzero(index.seen)).size:
                pm.Normal("seen", mean[rows], sd, observed=index.y[rows])
            if hidden.size:
                start = np.where(self._upper < math.inf, self._upper - 2, self._lower + 2)
                unseen = pm.Normal("unseen", mean[hidden], sd, initval=start)
                inside = (self._lower <= unseen) & (unseen <= self._upper)
                pm.Potential("bounds", pt.switch(inside, 0.0, -np.inf))
                z = z[hidden].set(unseen)
            for outcome in self._regimes:
                rows, rho = np.flatnonzero(outcome.applies), named[f"{outcome.prefix}correlation"]
                centre, spread = moments(outcome, rows)
                centre += rho * spread * ((z - mean) / sd)[rows]
                spread *= pt.sqrt(1 - rho**2)
                pm.Normal(f"{outcome.prefix}outcome", centre, spread, observed=outcome.y[rows])
        return program


def _is_normal(law: Law) -> bool:
    return law.kind == prior_table.NORMAL and not law.squared
