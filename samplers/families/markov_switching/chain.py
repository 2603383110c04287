"""The Gibbs chain: the regimes at once, then each block given them."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from econbayes.samplers.mcmc.chain import Draws, strides
from econbayes.samplers.numerics.compilation import Array, Generator, floats, kernel
from econbayes.samplers.numerics.vector_math import copy
from . import conditionals
from .conditionals import Priors
from .likelihood import Sample
from .relocation import relocate

_RELOCATIONS = 0.25  # The share of sweeps that try one.
_TRIAL = 600
_WORK = 12_000  # Dates times states, up to which a draw makes further sweeps.


def workspace(sample: Sample) -> tuple[Array, Array]:
    """The filter's record, and a path."""
    (depth, count), dates = sample.digits.shape, sample.scored.size
    return np.empty((dates, count * sample.regimes)), np.zeros(depth + dates, np.int64)


class SwitchingChain:
    def __init__(self, sample: Sample, priors: Priors, start: Array, rng: Generator) -> None:
        self._known, self._rng = (sample, priors), rng
        self._work = workspace(sample)
        self._repeats = int(np.clip(_WORK // self._work[0].size, 1, 4))
        self.stride = max(1, 4_000_000 // (self._repeats * (self._work[0].size + 500)))
        self.place(start, {})

    def warm_up(self, sweeps: int) -> Iterator[float]:
        yield from self._run(sweeps // 4)
        if self._known[0].one_way and self._repeats > 1 and sweeps:
            self._repeats = min(self._repeats, self._sweeps_needed())
        yield from self._run(sweeps - sweeps // 4)

    def _run(self, sweeps: int) -> Iterator[float]:
        for count in strides(sweeps, self.stride):
            self.draw(np.zeros(count, dtype=bool))
            yield count

    def _sweeps_needed(self) -> int:
        """To bring every autocorrelation down to a quarter. Shuffled labels would hide it."""
        rows = np.empty((_TRIAL, self._values.size))
        _sweeps(self._rng, *self._known, self._values, *self._work, 1, rows)
        rows = (rows - rows.mean(axis=0))[:, np.ptp(rows, axis=0) > 0]
        memory = np.sum(rows[1:] * rows[:-1], axis=0) / np.sum(rows**2, axis=0)
        return math.ceil(math.log(0.25) / math.log(memory.max(initial=0.1)))

    def draw(self, keep: Array) -> Draws:
        out = np.empty((len(keep), self._values.size))
        _sweeps(self._rng, *self._known, self._values, *self._work, self._repeats, out)
        return Draws(out, {}, {})

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        self._values = floats(values)


@kernel
def _sweeps(
    rng: Generator,
    sample: Sample,
    priors: Priors,
    values: Array,
    record: Array,
    path: Array,
    repeats: int,
    out: Array,
) -> None:
    for sweep in range(len(out) * repeats):
        conditionals.draw_regimes(rng, sample, values, record, path)
        if sample.one_way and sample.regimes > 1 and rng.random() < _RELOCATIONS:
            relocate(rng, sample, priors, values, path)
        conditionals.draw_transition(rng, sample, priors, values, path)
        conditionals.draw_coefficients(rng, sample, priors, values, path)
        conditionals.draw_variances(rng, sample, priors, values, path)
        if sample.lags:
            conditionals.draw_ar(rng, sample, priors, values, path)
        if priors.relabel:
            conditionals.relabel(rng, sample, priors, values, path)
        copy(values, out[sweep // repeats])
