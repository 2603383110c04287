"""What a problem may offer beyond the contract. The workflow asks with ``isinstance``."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import pandas as pd

from econbayes.samplers.mcmc.chain import Chain
from econbayes.samplers.numerics.compilation import Array, Generator
from .contract import Integral, Model
from .priors.parameters import Space

type Check = Callable[[], None]  # Long work calls it often, so that it can be stopped.
type NewChain = Callable[[Array, Generator], Chain]  # From a start and a random stream.


class RunAll(Protocol):
    def __call__[J, R](self, work: Callable[[J, Check], R], jobs: Sequence[J]) -> list[R]:
        """``work(job, check)`` for each job, spread over the cores."""


class Limit(NamedTuple):
    """A remote region of the prior, in which the model turns into a simpler one."""

    model: Model
    log_probability: float
    cause: str


class Integrand(Protocol):
    """The part of a problem that importance sampling uses."""

    observed: pd.DataFrame
    exact: bool

    @property
    def space(self) -> Space: ...

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array: ...


@runtime_checkable
class Costly(Protocol):
    """An integrand whose runs must be kept few."""

    usual_se: float | None
    cost: float  # Of a particle and an observation, in multiples of the usual one.


@runtime_checkable
class ScoresByObservation(Protocol):
    def pointwise(self, values: Array, rng: Generator) -> Array:
        """Log densities (row of values, observation), each given the observations before it."""


@runtime_checkable
class ScoresGivenPaths(Protocol):
    def pointwise_given_paths(self, values: Array, paths: Mapping[str, Array]) -> Array:
        """The same given each row's latent paths. Only the harmonic mean needs it."""


@runtime_checkable
class HasNormalScores(Protocol):
    def normal_scores(self, values: Array, rng: Generator) -> tuple[Array, Array]:
        """By (row of values, observation), errors that the model makes independent and standard
        normal; and by observation, the fitted index.
        """


@runtime_checkable
class Maximises(Protocol):
    def maximise(self, rng: Generator) -> Array | None:
        """Maximum-likelihood values, or None where a general optimiser must find them."""


@runtime_checkable
class HasMirroredModes(Protocol):
    def mirrored(self, values: Array) -> list[Array]:
        """The same rows as they would be in other modes, which an evidence must cover."""


@runtime_checkable
class HasLimits(Protocol):
    def limits(self) -> list[Limit]:
        """Regions that chains cannot reach, and that an evidence must allow for."""


@runtime_checkable
class HasClosedIntegral(Protocol):
    def integral(self, values: Array, rng: Generator) -> Integral | None:
        """The evidence, given posterior draws; None where these priors give no closed form."""


@runtime_checkable
class SimulatesIntegral(Protocol):
    def simulated_integral(
        self,
        values: Array,
        rng: Generator,
        target_se: float | None,
        run_all: RunAll,
        advance: Callable[[float], None],
    ) -> Integral:
        """The evidence by a long method of the family's own."""


@runtime_checkable
class Collapses(Protocol):
    def collapsed(self, values: Array) -> tuple[Integrand, Array]:
        """A problem with the same evidence and fewer parameters, and the draws as its own."""


@runtime_checkable
class Factorises(Protocol):
    def factors(self, values: Array) -> list[tuple[Integrand, Array]]:
        """Independent problems whose evidences multiply to its own, with their draws; or none."""


@runtime_checkable
class ComputesPaths(Protocol):
    """Paths that would take too much room for a fit to keep."""

    @property
    def computed_paths(self) -> Mapping[str, Sequence[str]]:
        """By name, the labels that each has beside the date."""

    def computed_path(
        self, name: str, values: Array, paths: Mapping[str, Array]
    ) -> Iterator[tuple[tuple[str, ...], Array]]:
        """Each part's labels, and its draws by date, from rows of values and their kept paths."""


@runtime_checkable
class HasGibbsBlock(Protocol):
    @property
    def gibbs_block(self) -> Array:
        """The places of the unbounded values that the chain draws from their full conditional."""

    def gibbs_ordinates(self, values: Array) -> Array:
        """For each row, the log of that conditional density of the block given the rest."""


class Run(NamedTuple):
    """The kept draws and warm-up sweeps of a chain, and a rough cost of one of them."""

    draws: int
    tune: int
    cost: float = 1.0  # For each observation, as a multiple of a GARCH model's.


@runtime_checkable
class RunsBriefly(Protocol):
    @property
    def brief_run(self) -> Run:
        """With which four compiled chains often pass their checks. A ranking starts there."""


class Surveyed(NamedTuple):
    """What a survey gives: chains, and rows of values that are spread as the posterior seems."""

    chain: NewChain
    sketch: Array


@runtime_checkable
class Surveys(Protocol):
    @property
    def needs_survey(self) -> bool:
        """Whether its chains do better with a proposal that is first found for all of them."""

    def surveyed(
        self, likelihood: Callable[[Array, int], Array], rng: Generator
    ) -> Surveyed | None:
        """None if no proposal is found. ``likelihood`` takes rows and particles."""


@runtime_checkable
class HasRoot(Protocol):
    def rootless_twin(self) -> Model | None:
        """The model with its priors and without its root; None if it is that twin itself."""


@runtime_checkable
class HasFeatures(Protocol):
    def features(self) -> Mapping[str, bool]:
        """Whether the model has each trait, such as leverage, that a ranking weighs."""


def rootless_twin(problem: Integrand) -> Model | None:
    return problem.rootless_twin() if isinstance(problem, HasRoot) else None


def mirrored(problem: Integrand, values: Array) -> list[Array]:
    return problem.mirrored(values) if isinstance(problem, HasMirroredModes) else []


def limits(problem: Integrand) -> list[Limit]:
    return problem.limits() if isinstance(problem, HasLimits) else []
