"""An index model as the kernel takes it, with enough nodes for its quadrature."""

from functools import cached_property

import numpy as np

from econbayes.models.core.errors import InputError
from econbayes.samplers.families.index import likelihood, rows
from econbayes.samplers.families.index.likelihood import Places, Sample
from econbayes.samplers.mcmc.likelihood import Likelihood
from econbayes.samplers.mcmc.modes import Mode, Posterior
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..priors import CentredSpace
from ..structure import Structure
from ..surface import Surface
from .equation import IndexEquation
from .space import OrderedSpace

_KINDS = {"normal": rows.NORMAL, "logistic": rows.LOGISTIC, "t": rows.STUDENT}
_NODES = (7, 11, 13, 17, 25, 41, 65, 101, 161)
_FEW_ROWS = 2000  # Up to which more nodes than seem needed cost next to nothing.
_WANTED = 0.003  # The quadrature's error in the whole log likelihood, near the mode.
_MOST_PREFIXES = 5e7  # Rows in all the groups' beginnings.
_NONE = np.empty(0, np.int64)


class IndexSurface(Surface):
    def __init__(self, equation: IndexEquation, space: CentredSpace) -> None:
        super().__init__(Structure((equation,)), space)
        self._equation, self._count = equation, len(equation.y)
        self.order = (
            np.argsort(equation.groups[0], kind="stable")
            if equation.group
            else np.arange(self._count)
        )
        self.closed = not equation.group or (
            equation.errors == "normal" and np.array_equal(*equation.bounds) and not equation.binary
        )

    @property
    def _first_nodes(self) -> int:
        """The error grows with the rows, and a search stalls where it swamps the gradient."""
        return 25 if self._count < _FEW_ROWS else 11 if self._count < 300_000 else 17

    def _sample(self, chosen: Array) -> Sample:
        """Of the rows with these numbers, which are in order of their groups."""
        equation, space, starts = self._equation, self._space, _NONE
        names = "variance", "scale_coefficients", "nu", "group_variance", "cutpoints"
        places = Places(*(space.slices[n].start if n in space.slices else -1 for n in names))
        if equation.group:
            starts = np.r_[
                np.flatnonzero(np.diff(equation.groups[0][chosen], prepend=-1)), chosen.size
            ]
        x, h = (np.ascontiguousarray(each[chosen].T) for each in space.regressors(equation))
        return Sample(
            floats((equation.bounds - equation.offset)[:, chosen]),
            equation.y[chosen].astype(np.int64) if equation.categories else _NONE,
            *(x, h, starts, likelihood.blocks_of(starts, chosen.size)),
            likelihood.gauss_hermite(2 if self.closed else self._first_nodes),
            *(places, _KINDS[equation.errors], np.empty(0, prior_table.ROW), np.empty(0)),
        )

    @cached_property
    def _first(self) -> Sample:
        return self._sample(self.order)

    def _posterior(self, sample: Sample, weight: float) -> Posterior:
        if weight and isinstance(self._space, OrderedSpace):
            sample = sample._replace(cut_prior=self._space.cut_prior)
        return Posterior(
            Likelihood(likelihood.log_likelihood, sample), self._space.centred.table, weight
        )

    @cached_property
    def _rough_modes(self) -> list[Mode]:
        return self._search(self._posterior(self._first, 1.0))

    @cached_property
    def sample(self) -> Sample:
        """With the fewest nodes that more would not improve on, at the mode and beyond it."""
        if self.closed:
            return self._first
        mode = self._rough_modes[0]
        slope = mode.factor[self._space.free_slices["group_variance"]].sum(axis=0)
        beyond = mode.centre + 2 * mode.factor @ slope / (np.linalg.norm(slope) or 1.0)
        points = self._space.constrain(np.array([mode.centre, beyond]))[0]
        counts = [n for n in _NODES if n >= 25 or self._count >= _FEW_ROWS]
        enough = (n for n in counts if self.error(self._with(n), points) < _WANTED)
        return self._with(next(enough, counts[-1]))

    def _with(self, nodes: int) -> Sample:
        return self._first._replace(rule=likelihood.gauss_hermite(nodes))

    def error(self, sample: Sample, values: Array) -> float:
        """The greatest change in these rows' log likelihoods that twice the nodes make."""
        if self.closed:
            return 0.0
        both = sample, self._with(min(2 * sample.rule.shape[1], 250))
        ours, finer = (
            Likelihood(likelihood.log_likelihood, s)(self._space.shifted(values)) for s in both
        )
        return float(np.nan_to_num(np.abs(ours - finer), nan=0.0).max())

    @cached_property
    def target(self) -> Posterior:
        return self._posterior(self.sample, 1.0)

    @cached_property
    def modes(self) -> list[Mode]:
        return self._rough_modes if self.closed else self._search(self.target, self._rough_modes[0])

    @cached_property
    def maxima(self) -> list[Mode]:
        return self._search(
            self._posterior(self.sample, 0.0), None if self.closed else self._rough_modes[0]
        )

    def log_likelihood(self, values: Array) -> Array:
        return Likelihood(likelihood.log_likelihood, self.sample)(self._space.shifted(values))

    def _by_unit(self, sample: Sample, values: Array) -> Array:
        out = np.empty((len(values), sample.blocks[-1]))
        for own, centred in zip(out, self._space.shifted(values), strict=True):
            likelihood.log_likelihood(centred, sample._replace(by_unit=own), np.empty(0))
        return out

    def pointwise(self, values: Array) -> Array:
        """In a panel, each row is given the earlier ones of its group."""
        if not self._equation.group:
            return self._by_unit(self.sample, values)
        sizes = np.diff(starts := self.sample.starts)
        if sizes @ sizes > _MOST_PREFIXES:
            raise InputError(
                "These groups are too large to score row by row. Pass log_likelihood=False."
            )
        ranks, lengths = np.arange(self._count) - starts[:-1].repeat(sizes), sizes.repeat(sizes)
        out, before = np.empty((len(values), self._count)), np.zeros((len(values), sizes.size))
        for rank in range(sizes.max()):
            sample = self._sample(self.order[(ranks <= rank) & (lengths > rank)])
            logs = self._by_unit(sample._replace(rule=self.sample.rule), values)
            out[:, self.order[ranks == rank]], before[:, sizes > rank] = (
                logs - before[:, sizes > rank],
                logs,
            )
        return out

    def effects(self, values: Array, rng: Generator, groups: Array | None = None) -> Array:
        """A draw for each row of values, of all groups' effects or of some, in rising order."""
        codes = self._equation.groups[0][self.order]
        sample = self._first if groups is None else self._sample(self.order[np.isin(codes, groups)])
        z = np.full((len(values), sample.starts.size - 1), np.nan)
        for own, centred in zip(z, self._space.shifted(values), strict=True):
            likelihood.draw_effects(rng, centred, sample, own)
        return z * np.sqrt(values[:, self._space.slices["group_variance"]])

    def _rough(self) -> tuple[Array, Array]:
        equation, space, count = self._equation, self._space, self._count
        if equation.categories:
            (x, h), spread = space.regressors(equation), equation.typical[1]
            both, guess = np.hstack([x / spread, h]), np.zeros(space.size)
            information = np.zeros((space.size, space.size))
            information[: both.shape[1], : both.shape[1]] = 0.7 * both.T @ both
            shares = np.bincount(equation.y.astype(int), minlength=len(equation.categories)) + 0.5
            below = shares.cumsum()[:-1] / shares.sum()
            cuts = spread * np.log(below / (1 - below)) / 1.7 + equation.offset.mean()
            guess[place := space.slices["cutpoints"]] = gaps = np.diff(cuts, prepend=0.0)
            information[place, place] = np.diag(
                np.r_[count / spread**2 / 2, shares[1:-1] / gaps[1:] ** 2]
            )
        else:
            guess, information = super()._rough()
        variance = guess[space.slices["variance"].start] if "variance" in space.slices else 1.0
        for name, value, worth in (
            ("nu", 8.0, count / 50),
            ("group_variance", variance / 2, count / 20),
        ):
            if name in space.slices:
                guess[i := space.slices[name].start] = value
                information[i, i] = (worth + 1) / value**2
        return guess, information
