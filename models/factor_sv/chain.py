"""The path chain with all its paths in one array, and interweaving after each sweep."""

from collections.abc import Iterator, Mapping

import numpy as np

from econbayes.samplers.families.factor_sv import interweave
from econbayes.samplers.mcmc.chain import Draws
from econbayes.samplers.numerics.compilation import Array, Generator
from econbayes.samplers.state_space.path_chain import PathChain

PATH = "log_variance"


class InterweavingChain:
    def __init__(
        self, chain: PathChain, table: Array, factors: int, stationary: bool, rng: Generator
    ) -> None:
        self._chain, self._factors, self._known = chain, factors, (rng, table, stationary)

    @property
    def stride(self) -> int:
        return self._chain.stride

    def warm_up(self, sweeps: int) -> Iterator[float]:
        return self._chain.warm_up(sweeps)

    def draw(self, keep: Array) -> Draws:
        rows, kept, rates = [], [], []
        for flag in keep:
            (values,), latent, statistics = self._chain.draw(np.ones(1, dtype=bool))
            paths = np.concatenate(list(latent.values()))
            if self._factors:
                interweave(*self._known, values, paths[-self._factors :], len(paths))
                self.place(values, {PATH: paths.T})
            rows.append(values)
            kept += [paths.T] * int(flag)
            rates.append(statistics["acceptance_rate"][0])
        latent = {PATH: np.reshape(kept, (len(kept), *paths.T.shape))}
        return Draws(np.array(rows), latent, {"acceptance_rate": np.array(rates)})

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        self._chain.place(values, {str(i): path for i, path in enumerate(latent[PATH].T)})
