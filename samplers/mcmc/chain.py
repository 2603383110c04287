"""What the workflow asks of a Markov chain."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, Protocol

from ..numerics.compilation import Array


class Draws(NamedTuple):
    """The outcome of some sweeps."""

    values: Array  # (sweeps, scalars): every parameter, on its own scale
    latent: Mapping[str, Array]  # (kept sweeps, ...) by name
    statistics: Mapping[str, Array]  # (sweeps,) by name


class Chain(Protocol):
    """One chain with its own random stream.

    Its draws must not depend on how sweeps are grouped into calls.
    """

    @property
    def stride(self) -> int:
        """How many sweeps take about a tenth of a second: the most asked for in one call."""

    def warm_up(self, sweeps: int) -> Iterator[float]:
        """Adapt, yielding progress in sweeps as it goes. Afterwards the kernel is fixed."""

    def draw(self, keep: Array) -> Draws:
        """Make one sweep for each flag in ``keep``; the true ones keep their latent variables."""

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        """Move to the given state and keep the tuning. The exactness tests rely on this."""


class MappedChain:
    """A chain that works on other values. ``inner`` maps rows to them, and ``outer`` back."""

    def __init__(
        self, chain: Chain, inner: Callable[[Array], Array], outer: Callable[[Array], Array]
    ) -> None:
        self._chain, self._inner, self._outer = chain, inner, outer

    @property
    def stride(self) -> int:
        return self._chain.stride

    def warm_up(self, sweeps: int) -> Iterator[float]:
        return self._chain.warm_up(sweeps)

    def draw(self, keep: Array) -> Draws:
        drawn = self._chain.draw(keep)
        return drawn._replace(values=self._outer(drawn.values))

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        self._chain.place(self._inner(values), latent)


def strides(total: int, stride: int) -> Iterator[int]:
    """Split a count into parts no larger than ``stride``."""
    for done in range(0, total, stride):
        yield min(stride, total - done)
