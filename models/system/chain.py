"""The chain of a system: coefficients with the covariance integrated out, and then that."""

from collections.abc import Iterator, Mapping

import numpy as np

from econbayes.samplers.mcmc.chain import Chain, Draws
from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.priors.covariance import WishartBlock, draw_inverse_wishart
from ..core.priors.shear import Shear


class SystemChain:
    """Wraps a chain whose coefficients have had a ``shear``, and which may leave Σ out.

    ``columns`` has the inner products of the responses and the sheared terms.
    """

    def __init__(
        self,
        inner: Chain,
        shear: Shear,
        prior: WishartBlock | None,
        columns: Array,
        membership: Array,
        rows: int,
        rng: Generator,
    ) -> None:
        self._inner, self._shear, self._prior = inner, shear, prior
        self._columns, self._membership, self._rows = columns, membership, rows
        self._streams = rng.spawn(2)
        self.stride = inner.stride

    def warm_up(self, sweeps: int) -> Iterator[float]:
        return self._inner.warm_up(sweeps)

    def draw(self, keep: Array) -> Draws:
        drawn, count = self._inner.draw(keep), len(self._membership)
        coefficients, rest = np.hsplit(drawn.values, [count])
        if prior := self._prior:
            weights = (coefficients[..., None] * self._membership).mT
            shocks = self._columns[: prior.size] - weights @ self._columns[prior.size :]
            scales = prior.scale + shocks @ shocks.mT
            rest = draw_inverse_wishart(prior.nu + self._rows, scales, *self._streams)
        shifted = self._shear.backward(coefficients)
        return drawn._replace(values=np.hstack([shifted, rest.reshape(len(keep), -1)]))

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        coefficients, rest = np.split(values, [len(self._membership)])
        levelled = self._shear.forward(coefficients)
        self._inner.place(np.append(levelled, [] if self._prior else rest), latent)
