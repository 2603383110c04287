"""Parameters among which a level has its prior at the regressors' means."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from econbayes.samplers.mcmc.linear_conditional import LinearPrior
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..core.errors import InputError
from ..core.priors.distributions import Flat, Normal, Prior
from ..core.priors.laws import Law, as_table
from ..core.priors.parameters import Independent, Parameter, Space
from ..core.priors.tied import AtMeans
from ..core.symbolic import Tensor, Tensors


class CentredSpace(Space):
    """``centred`` is the same space with each such level taken at the means. Kernels work in it.

    By the label of each level, ``means`` has its slopes' labels and their regressors' means.
    """

    def __init__(
        self, parameters: Sequence[Parameter], means: Mapping[str, Mapping[str, float]]
    ) -> None:
        super().__init__([_with(each, lambda prior: Flat()) for each in parameters])
        self.centred = Space([_with(p, lambda x: Normal(x.mean, x.sd)) for p in parameters])
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self._shift, self._levels = np.zeros((self.size, self.size)), dict[int, AtMeans]()
        for name in (n for n, block in self.blocks.items() if isinstance(block, Independent)):
            for place, prior in enumerate(
                self.parameters[name].elements(), self.slices[name].start
            ):
                if not isinstance(prior, AtMeans):
                    continue
                if (slopes := means.get(self.labels[place])) is None:
                    raise InputError(
                        f"{prior!r} is for a level, which {self.labels[place]} is not."
                    )
                self._shift[[self.labels.index(n) for n in slopes], place] = list(slopes.values())
                self._levels[place] = prior
        self._tied = np.flatnonzero(self._shift.any(axis=0))

    def at_means(self, label: str) -> bool:
        return self.labels.index(label) in self._levels

    def inner(self, values: Array) -> Array:
        return self._moved(values, 1.0)

    def outer(self, values: Array) -> Array:
        return self._moved(values, -1.0)

    def _moved(self, values: Array, sign: float) -> Array:
        moved, slopes = floats(values), np.flatnonzero(self._shift.any(axis=1))
        moved[..., self._tied] += sign * moved[..., slopes] @ self._shift[slopes][:, self._tied]
        return moved

    @property
    def improper(self) -> list[str]:
        return self.centred.improper

    def constrain_unrestricted(self, free: Array) -> tuple[Array, Array]:
        values, density = self.centred.constrain_unrestricted(free)
        return self.outer(values), density

    def unconstrain(self, values: Array) -> Array:
        return self.centred.unconstrain(self.inner(values))

    def sample_unrestricted(self, rng: Generator, count: int) -> Array:
        return self.outer(self.centred.sample_unrestricted(rng, count))

    def describe(self, name: str) -> str:
        tied = any(self.slices[name].start <= i < self.slices[name].stop for i in self._levels)
        return repr(self.parameters[name].prior) if tied else self.centred.describe(name)

    def to_pymc(self) -> dict[str, Tensor]:
        """Add the parameters to the PyMC model in context."""
        import pymc as pm

        from ..core.priors.pymc_parts import independent_variable

        named, moved = {}, []
        for name, parameter in self.parameters.items():
            if np.isin(np.arange(self.size)[self.slices[name]], self._tied).any():
                laws = self.centred.laws(name)
                named[name] = independent_variable(f"centred_{name}", parameter.coords, laws)
                moved.append(name)
            else:
                named[name] = self.centred.blocks[name].to_pymc()
        shifts = self.row_of(named) @ self._shift
        for name in moved:
            shift = shifts[self.slices[name]].reshape(self.parameters[name].shape)
            dims = tuple(self.parameters[name].coords) or None
            named[name] = pm.Deterministic(name, named[name] - shift, dims=dims)
        return named

    def add_tied_priors(self, named: Tensors) -> None:
        """For a program in which the levels themselves are flat variables."""
        import pymc as pm

        if self._levels:
            row = self.row_of(named)
            mean, sd = np.array([(p.mean, p.sd) for p in self._levels.values()], float).T
            centred = (row + row @ self._shift)[list(self._levels)]
            pm.Potential("levels_prior", pm.logp(pm.Normal.dist(mean, sd), centred))

    def row_of(self, named: Tensors) -> Tensor:
        import pytensor.tensor as pt

        return pt.concatenate([pt.as_tensor(named[name]).ravel() for name in self.parameters])


def _with(parameter: Parameter, stand_in: Callable[[AtMeans], Prior]) -> Parameter:
    def swapped(prior: Prior) -> Prior:
        return stand_in(prior) if isinstance(prior, AtMeans) else prior

    if isinstance(prior := parameter.prior, Mapping):
        return replace(parameter, prior={key: swapped(each) for key, each in prior.items()})
    return replace(parameter, prior=swapped(prior))


def linear_prior(laws: Sequence[Law]) -> LinearPrior:
    """The laws, with a normal that has the middle and the spread of each."""
    mean, precision, normal = np.zeros(len(laws)), np.zeros(len(laws)), True
    for i, law in enumerate(laws):
        whole = (law.lower, law.upper) == (-np.inf, np.inf) and not law.squared
        normal &= law.fixed or (whole and law.kind in (prior_table.NORMAL, prior_table.FLAT))
        if law.kind == prior_table.NORMAL and not law.squared:
            mean[i], precision[i] = law.arguments[0], law.arguments[1] ** -2
        elif law.proper and not law.fixed:
            low, mean[i], high = law.quantile([0.1, 0.5, 0.9])
            precision[i] = (2 / (high - low)) ** 2
    return LinearPrior(as_table(laws), mean, precision, bool(normal))
