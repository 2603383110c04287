"""What every model offers. Fitting, evidence, ranking and storage are written against this.

A :class:`Model` is an immutable description. Bound to data it gives a :class:`Problem`, which
does the work on plain arrays of *values* (see :mod:`.parameters`).
"""

import html
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from importlib import import_module
from importlib.util import find_spec
from itertools import product
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from econbayes.samplers.mcmc.chain import Chain
from econbayes.samplers.numerics.compilation import Array, Generator
from .arguments import require_known
from .data.series import Data, Prepared
from .errors import InputError, unknown
from .gibbs.sampler import Gibbs
from .priors.distributions import Prior
from .priors.parameters import Choice, Parameter, Space, Values
from .symbolic import Program

if TYPE_CHECKING:
    import xarray as xr

type Posterior = xr.Dataset
type Priors = str | Mapping[str, Choice] | None
type Simulated = tuple[Prepared, Mapping[str, Array]]  # Data, and latent variables by name.
type Labelled = Mapping[str, tuple[tuple[str, ...], Array]]  # name: (dimensions, array)

_KINDS = {"series": "a series", "several": "several returns", "table": "a table"}


class Integral(NamedTuple):
    """A log evidence, as a method or a family computed it."""

    log_evidence: float
    se: float
    method: str
    doubts: tuple[str, ...] = ()
    diagnostics: Mapping[str, float] = MappingProxyType({})


@dataclass(frozen=True, repr=False)
class Model(ABC):
    """The base of all models. Subclasses are frozen dataclasses of plain values and priors."""

    priors: Priors = field(default=None, kw_only=True, hash=False)
    prior_sets: ClassVar[Mapping[str, Mapping[str, Prior]]] = {}
    takes: ClassVar[str] = "table"  # Or "series", "either", or "several" series.
    draws: ClassVar[int] = 2000  # The defaults for a Gibbs chain.
    tune: ClassVar[int] = 1000

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if cls.__module__.startswith("econbayes."):  # A user's own class may take anything.
            own = [each for each in fields(cls) if each.init]
            require_known(cls.__name__, keywords, [each.name for each in own])
            if any(isinstance(each, pd.DataFrame) for each in arguments[1:]) and hasattr(
                cls, "weights"
            ):
                require_known(cls.__name__, ["data"], ())
        return super().__new__(cls)

    def __post_init__(self) -> None:
        if isinstance(self.priors, str):
            if self.priors not in ("default", *self.prior_sets):
                raise unknown("set of priors", self.priors, ["default", *self.prior_sets])
        elif self.priors is not None:
            if not isinstance(self.priors, Mapping):
                raise InputError("priors must be a set's name, or a dictionary by parameter.")
            for name, choice in self.priors.items():
                each = choice.values() if isinstance(choice, Mapping) else [choice]
                if not all(isinstance(prior, Prior) for prior in each):
                    raise InputError(
                        f"The prior of {name!r} is {choice!r}. Give one such as eb.Normal(0, 1), "
                        "or eb.Fixed(value) to hold the parameter still."
                    )
            object.__setattr__(self, "priors", dict(self.priors))

    @property
    @abstractmethod
    def name(self) -> str:
        """A short name: the one on the command line, where there is one."""

    @property
    def equations(self) -> list[str]:
        """The model in LaTeX, a line an equation."""
        return []

    @abstractmethod
    def prepare(self, data: Data) -> Prepared:
        """The user's data as a ``TimeSeries`` or a DataFrame, or an ``InputError``."""

    @abstractmethod
    def usable_rows(self, data: Any) -> Array:
        """Which observations of prepared data can be scored. Rivals share the common ones."""

    @abstractmethod
    def _bind(self, data: Any, rows: Array) -> "Problem": ...

    def bind(self, data: Data, rows: Array | None = None) -> "Problem":
        """The model on these data, scoring the observations that ``rows`` flags."""
        data = self.prepare(data)
        return self._bind(data, self.usable_rows(data) if rows is None else rows)

    def with_priors(self, priors: Priors) -> Self:
        return replace(self, priors=priors)

    def resolve_priors(self, data: Data) -> "ResolvedPriors":
        """Every parameter's prior for these data, defaults included. Print the result."""
        return ResolvedPriors(self.bind(data).space)

    def to_pymc(self, data: Data) -> Program:
        """The model as a ``pm.Model``, to inspect or extend."""
        return self.bind(data).to_pymc()

    def to_gibbs(self, data: Data) -> Gibbs:
        """The published sampler, as blocks over the variables of its own ``.program``."""
        return published_sampler(self.bind(data))

    def simulate(
        self, data: Data, parameters: Values | None = None, *, seed: int | None = None
    ) -> Prepared:
        """New data like ``data``. Parameters that are not given are drawn from their priors."""
        problem, rng = self.bind(data), np.random.default_rng(seed)
        space, given = problem.space, parameters or {}
        complete = set(given) >= set(space.parameters)
        point = np.zeros(space.size) if complete else space.sample(rng, 1)[0]
        return problem.simulate(space.update(point, given), rng)[0]

    def space(self, defaults: Sequence[Parameter]) -> Space:
        """Parameters with their default priors, overridden by this model's ``priors``."""
        return Space(with_chosen_priors(self, defaults))

    def __repr__(self) -> str:
        shown = [
            f"{each.name}={getattr(self, each.name)!r}"
            for each in sorted(fields(self), key=lambda each: each.name == "priors")
            if each.default is MISSING or getattr(self, each.name) != each.default
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_html_(self) -> str:
        """For Jupyter, which typesets the equations."""
        lines = "".join(f"<div>$${html.escape(line)}$$</div>" for line in self.equations)
        return f"<pre>{html.escape(repr(self))}</pre>{lines}"


def taken_by(models: Iterable[Model]) -> str:
    """The kind of data on which they can be ranked."""
    if len(kinds := {model.takes for model in models} - {"either"}) > 1:
        first, second = [text for kind, text in _KINDS.items() if kind in kinds][:2]
        raise InputError(f"Models of {first} and models of {second} cannot be ranked together.")
    return next(iter(kinds), "either")


def with_chosen_priors(model: Model, defaults: Sequence[Parameter]) -> list[Parameter]:
    known = {parameter.name: parameter for parameter in defaults}
    chosen: Mapping[str, Choice]
    if isinstance(model.priors, Mapping):
        chosen = model.priors
        for name in chosen:
            if name not in known:
                raise unknown(f"parameter of {model.name}", name, known)
    else:
        chosen = model.prior_sets.get(model.priors or "default", {})
    return [_override(p, chosen.get(p.name, p.prior)) for p in defaults]


def _override(parameter: Parameter, choice: Choice) -> Parameter:
    """Give a parameter a prior. Labels that a dictionary leaves out keep their default."""
    if isinstance(choice, Prior):
        return replace(parameter, prior=choice)
    if not (axes := list(parameter.coords.values())):
        raise InputError(
            f"{parameter.name!r} is not a vector: give it one prior, not a dictionary."
        )
    given = {
        ", ".join(map(str, k)) if isinstance(k, tuple) else str(k): v for k, v in choice.items()
    }
    labels, each = [", ".join(map(str, cell)) for cell in product(*axes)], parameter.elements()
    default = parameter.prior
    if isinstance(default, Mapping) and len(default) == len(axes[-1]) and not given.keys() & labels:
        labels, each = list(map(str, axes[-1])), list(default.values())  # A matrix, by column.
    priors = dict(zip(labels, each, strict=True))
    for label, prior in given.items():
        if label not in priors:
            raise unknown(f"element of {parameter.name}", label, priors)
        priors[label] = prior
    return replace(parameter, prior=priors)


class ResolvedPriors(dict[str, Choice]):
    """Priors by parameter, fit to pass as ``priors=``. They print with their cuts."""

    def __init__(self, space: Space) -> None:
        super().__init__({name: parameter.prior for name, parameter in space.parameters.items()})
        self._text = str(space)

    def __repr__(self) -> str:
        return self._text


class Problem(ABC):
    """A model bound to data.

    ``observed`` holds what the likelihood is a density of, a row an observation. Problems whose
    ``observed`` differ cannot be ranked together. ``notes`` say how the data were adjusted.
    """

    exact = True  # Whether ``log_likelihood`` is free of noise.
    refused_methods: Mapping[str, str] = MappingProxyType({})  # Evidence methods, with reasons.

    def __init__(
        self, model: Model, data: Prepared, rows: Array, space: Space, observed: pd.DataFrame
    ) -> None:
        self.model, self.rows = model, rows
        self.data: Any = data  # Each family knows which kind it prepared.
        self.space, self.observed = space, observed
        self.notes: list[str] = []

    @abstractmethod
    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        """For each row of values, with latent variables integrated out. Never NaN.

        Unless ``exact``, the log of an unbiased estimate, whose noise falls with ``particles``.
        """

    @abstractmethod
    def start(self, rng: Generator, index: int) -> Array:
        """Values from which chain number ``index`` sets out. Chains should start far apart."""

    @abstractmethod
    def chain(self, start: Array, rng: Generator) -> Chain:
        """A compiled sampler that begins at ``start``."""

    @abstractmethod
    def to_pymc(self) -> Program:
        """The PyMC program. It names parameters and latent variables as the chain does."""

    @abstractmethod
    def simulate(self, values: Array, rng: Generator) -> Simulated:
        """Prepared data like this problem's, and the latent variables that a chain would hold."""

    @property
    def draws(self) -> int:
        """The usual draws of a compiled chain. A large problem may ask for fewer than its model."""
        return self.model.draws

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        """Labels for every dimension of parameters, derived quantities and latent variables."""
        return self.space.coords

    @property
    def latent_sizes(self) -> Mapping[str, int]:
        """The latent variables that a chain keeps, and the numbers in one draw of each."""
        return {}

    def align(
        self, values: Array, latent: Mapping[str, Array], kept: Array
    ) -> tuple[Array, Mapping[str, Array]]:
        """Undo label switching and the like, in arrays that begin with (chain, draw).

        ``kept`` lists the draws to which the latent variables belong.
        """
        return values, latent

    def derived(self, values: Array) -> Labelled:
        """Functions of the parameters to keep beside them, after any leading axes."""
        return {}

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        """What users see of each row of values and its latent variables, such as volatility."""
        return {}

    def tabulated(self, posterior: Posterior) -> Posterior:
        """The quantities that a summary lists."""
        return posterior

    def monitored(self, posterior: Posterior) -> Posterior:
        """The quantities by which convergence is judged."""
        return posterior[list(self.space.parameters)]

    def doubts(self, posterior: Posterior) -> list[str]:
        """The family's own reasons to distrust a fit, each with its remedy."""
        return []

    def remarks(self, posterior: Posterior) -> list[str]:
        """Things to warn of that leave the fit reliable."""
        return []

    def doubts_at_maximum(self, values: Array) -> list[str]:
        """Reasons to distrust a maximum-likelihood estimate, each with its remedy."""
        return []

    @property
    def degrees_of_freedom(self) -> int:
        """The identified parameters that information criteria count."""
        return self.space.free_size

    def criteria(self, values: Array, standard: Mapping[str, float]) -> dict[str, float]:
        """Further criteria or fit indices at the maximum, given the standard ones."""
        return {}


def published_sampler(problem: Problem) -> Gibbs:
    """A family offers its textbook sampler as ``published(problem)`` in its ``conditionals``."""
    name = f"{type(problem).__module__.rpartition('.')[0]}.conditionals"
    module: Any = name.startswith("econbayes.models.") and find_spec(name) and import_module(name)
    if not hasattr(module, "published") or (sampler := module.published(problem)) is None:
        raise InputError(f"{problem.model.name} has no published sampler. Use the default engine.")
    return sampler
