"""A published sampler that moves one scalar at a time by slices, where none has a closed form."""

from abc import abstractmethod
from collections.abc import Callable, Mapping

import numpy as np

from econbayes.samplers.mcmc.linear_conditional import log_prior
from econbayes.samplers.mcmc.slice import slice_move
from econbayes.samplers.numerics.compilation import Array, Generator
from ..contract import Problem
from ..gibbs.state import State
from ..priors.parameters import Space
from .scalar_scheme import Blocks, Scalars, ScalarScheme

type Map = Callable[[Array], Array]


class SliceScheme(ScalarScheme):
    """Its scalars are those of a kernel's space. ``maps`` lead to that from values, and back."""

    draws, tune = 3000, 300

    def __init__(
        self, problem: Problem, kernel: Space, maps: tuple[Map, Map], widths: Array, first: Blocks
    ) -> None:
        scalars, (self._inner, self._outer), blocks = Scalars(kernel), maps, dict(first)
        for place, label in enumerate(scalars.laws):
            blocks |= scalars.block(label, self._move(place, widths[place]), "slice")
        super().__init__(problem, scalars, blocks)

    @abstractmethod
    def _log_density(self, values: Array, state: State) -> float:
        """Of the kernel's values, less their table's priors."""

    def _move(self, place: int, width: float) -> Callable[[State, Generator], float]:
        def move(state: State, rng: Generator) -> float:
            values, row = self.scalars.values(state), self.scalars.space.table[place : place + 1]

            def log_density(x: float) -> float:
                values[place] = x
                prior = log_prior(row, values[place:])
                return prior + self._log_density(values, state) if prior > -np.inf else prior

            return slice_move(log_density, values[place], width, rng)

        return move

    def state(self, values: Array, latent: Mapping[str, Array], rng: Generator) -> State:
        more = self._augment(self.space.split(values), latent, rng)
        return State({**dict(zip(self.scalars.laws, self._inner(values), strict=True)), **more})

    def record(self, state: State) -> Array:
        return self._outer(self.scalars.values(state))
