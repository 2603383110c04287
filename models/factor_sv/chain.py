"""The path chain, on the model's own values and with all its paths in one array."""

from collections.abc import Mapping

import numpy as np

from econbayes.samplers.mcmc.chain import Draws, MappedChain
from econbayes.samplers.numerics.compilation import Array

PATH = "log_variance"


class StackedChain(MappedChain):
    def draw(self, keep: Array) -> Draws:
        drawn = super().draw(keep)
        return drawn._replace(latent={PATH: np.stack(list(drawn.latent.values()), axis=2)})

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        super().place(values, {str(i): path for i, path in enumerate(latent[PATH].T)})
