"""The matrix of transitions as a parameter: a Dirichlet prior for each row, or fixed values."""

from dataclasses import dataclass

import numpy as np

from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..core.errors import InputError
from ..core.priors.distributions import Fixed
from ..core.priors.laws import Block
from ..core.priors.parameters import Independent, Parameter
from ..core.priors.simplex import Dirichlet, Simplex
from ..core.symbolic import Tensor


@dataclass(frozen=True)
class Transitions(Parameter):
    """Row i holds the probabilities of the regime after i. ``one_way``, that is i or i + 1."""

    one_way: bool = False

    @property
    def possible(self) -> Array:
        k = self.shape[0]
        return np.eye(k) + np.eye(k, k, 1) > 0 if self.one_way else np.ones((k, k), bool)

    def block(self) -> Block:
        if isinstance(self.prior, Dirichlet):
            return Rows(self, self.prior)
        if not isinstance(self.prior, Fixed):
            raise InputError(
                f"The rows of transition sum to one, so {self.prior!r} does not fit it. Give "
                "eb.Dirichlet(concentration), or eb.Fixed(matrix)."
            )
        block = Independent(self)
        matrix = block.table["a"].reshape(self.shape)
        if matrix.min() < 0 or np.abs(matrix.sum(axis=1) - 1).max() > 1e-8:
            raise InputError(
                "Each row of a fixed transition must hold probabilities that sum to 1."
            )
        if matrix[~self.possible].any():
            raise InputError(
                "With breaks, a regime leads only to itself or the next. Set the rest to 0."
            )
        reach = np.linalg.matrix_power(matrix + np.eye(len(matrix)), len(matrix))
        if not (self.one_way or reach.all()):
            raise InputError(
                "Under this transition some regime never leads to another, so it has no stationary "
                "start. Make its zeros positive, or use breaks=True."
            )
        return block


class Rows:
    """The block of rows that are each a :class:`Simplex` of their possible moves."""

    proper = True

    def __init__(self, parameter: Transitions, prior: Dirichlet) -> None:
        self.parameter, (k, _), possible = parameter, parameter.shape, parameter.possible
        given = floats(prior.concentration)
        if parameter.one_way and given.shape == (2,):  # Staying, and moving on.
            given = given[0] * np.eye(k) + given[1] * np.eye(k, k, 1)
        if given.shape not in ((), (1,), (k,), (k, k)):
            pair = ", a pair for staying and moving on" * parameter.one_way
            raise InputError(
                f"{prior!r} does not fit the transitions of {k} regimes. Give one concentration"
                f"{pair}, a row of {k}, or a {k} by {k} matrix."
            )
        self.concentration = given * (possible & (possible.sum(axis=1, keepdims=True) > 1))
        self._rows = []
        for i in np.flatnonzero(self.concentration.any(axis=1)):
            own = Dirichlet(self.concentration[i, possible[i]])
            row = Parameter("transition", own, 0, coords={"move": range(possible[i].sum())})
            self._rows.append((i * k + np.flatnonzero(possible[i]), Simplex(row, own)))
        self.free_size = sum(row.free_size for _, row in self._rows)

    def _filled(self, count: int, rows: list[Array]) -> Array:
        values = np.tile(np.eye(self.parameter.shape[0]).ravel(), (count, 1))
        for (places, _), each in zip(self._rows, rows, strict=True):
            values[:, places] = each
        return values

    def constrain(self, free: Array) -> tuple[Array, Array]:
        parts = np.hsplit(free, len(self._rows)) if self._rows else []
        found = [row.constrain(x) for (_, row), x in zip(self._rows, parts, strict=True)]
        density = sum((each[1] for each in found), np.zeros(len(free)))
        return self._filled(len(free), [each[0] for each in found]), density

    def unconstrain(self, values: Array) -> Array:
        return np.hstack([values[:, :0], *(row.unconstrain(values[:, p]) for p, row in self._rows)])

    def sample(self, rng: Generator, count: int) -> Array:
        return self._filled(count, [row.sample(rng, count) for _, row in self._rows])

    def to_pymc(self) -> Tensor:
        """With breaks, the variable is each regime's chance of ``staying``."""
        import pymc as pm
        import pytensor.tensor as pt

        (k, _), dims = self.parameter.shape, tuple(self.parameter.coords)
        if k == 1:
            return pt.ones((1, 1))
        if not self.parameter.one_way:
            return pm.Dirichlet("transition", self.concentration, dims=dims)
        staying = pm.Beta(
            "staying", np.diag(self.concentration)[:-1], np.diag(self.concentration, 1)
        )
        stays = pt.concatenate([staying, pt.ones(1)])[:, None]
        return pm.Deterministic(
            "transition", stays * np.eye(k) + (1 - stays) * np.eye(k, k, 1), dims=dims
        )
