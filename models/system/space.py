"""A system's parameters and default priors."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.contract import Model
from ..core.data.collinearity import widening
from ..core.data.products import interlocked
from ..core.errors import InputError
from ..core.priors.covariance import InverseWishart, WishartBlock, require_covariance
from ..core.priors.distributions import Fixed, Flat, InverseGamma, Normal, Prior
from ..core.priors.parameters import Choice, Independent, Parameter, Space
from ..core.priors.shear import Shear, sheared
from ..core.priors.tied import AtMeans, Orthogonalised
from ..core.symbolic import Tensor
from .expression import Expression
from .sample import Sample
from .solution import Solver, Structural
from .structure import Structure, read

_WIDTH = 2.5


@dataclass(frozen=True, repr=False)
class SystemSettings(Model):
    """The arguments of :class:`System`."""

    formula: str | Sequence[str] | Mapping[str, str]
    identities: str | Sequence[str] = ()
    _: KW_ONLY
    endogenous: Sequence[str] = ()
    instruments: Sequence[str] = ()
    errors: str = "correlated"
    only: str | None = None

    @cached_property
    def _whole(self) -> Structure:
        written = read([*self.formula, *self.identities])
        return Structure(*written, self.endogenous, self.instruments)

    @cached_property
    def structure(self) -> Structure:
        """The parsed system, with its ``endogenous`` and ``exogenous`` names and its ``labels``."""
        return self._whole if self.only is None else self._whole.single(self.only)

    @property
    def columns(self) -> list[str]:
        """The columns of the table that the model reads."""
        listed = [each.name for term in self.structure.listed.values() for each in term.variables]
        return list(dict.fromkeys(self.structure.endogenous + self.structure.exogenous + listed))


def parameters(model: SystemSettings, coefficients: Choice, spread: Choice) -> list[Parameter]:
    """The coefficients, if there are any, and then the variances or the covariance matrix."""
    structure = model.structure
    equations = {"equation": structure.names}
    last = (
        Parameter("variances", spread, lower=0, coords=equations)
        if model.errors == "independent"
        else Parameter("covariance", spread, coords=equations | {"other": structure.names})
    )
    first = Parameter("coefficients", coefficients, coords={"term": structure.labels})
    return [first, last] if structure.labels else [last]


def chosen_coefficients(model: SystemSettings) -> list[Prior | None]:
    """The prior that the user gave each coefficient, if any."""
    choice = model.priors.get("coefficients", {}) if isinstance(model.priors, Mapping) else {}
    if isinstance(choice, Mapping):
        return [choice.get(label) for label in model.structure.labels]
    return [*Parameter("coefficients", choice, coords={"term": model.structure.labels}).elements()]


class Levelled(Independent):
    """Coefficients whose priors are independent after a ``shear``.

    The ``laws`` of those that it moves are mere ranges.
    """

    def __init__(self, parameter: Parameter, shear: Shear) -> None:
        super().__init__(parameter)
        self._inner, self._shear = Independent(replace(parameter, name="at_means")), shear
        moved = [j for j, row in shear.rows.items() if row.any()]
        self.laws = [Flat().law() if j in moved else law for j, law in enumerate(self.laws)]

    def constrain(self, free: Array) -> tuple[Array, Array]:
        values, density = self._inner.constrain(free)
        return self._shear.backward(values), density

    def unconstrain(self, values: Array) -> Array:
        return self._inner.unconstrain(self._shear.forward(values))

    def sample(self, rng: Generator, count: int) -> Array:
        return self._shear.backward(self._inner.sample(rng, count))

    def to_pymc(self) -> dict[str, Tensor]:
        import pymc as pm

        values = self._inner.to_pymc() @ self._shear.backward(np.eye(len(self.laws)))
        return pm.Deterministic("coefficients", values, dims="term")


class LevelledSpace(Space):
    """``inner`` with the coefficients sheared back, under the priors that were ``declared``."""

    def __init__(self, inner: Space, declared: Mapping[str, Prior], shear: Shear) -> None:
        super().__init__(list(inner.parameters.values()))
        self.blocks["coefficients"] = Levelled(self.parameters["coefficients"], shear)
        self.parameters["coefficients"] = replace(self.parameters["coefficients"], prior=declared)

    def describe(self, name: str) -> str:
        return (
            repr(self.parameters[name].prior) if name == "coefficients" else super().describe(name)
        )


def build_spaces(
    model: SystemSettings, sample: Sample, variances: Array
) -> tuple[Space, Space, Shear]:
    """The space that users see; the same with independent coefficients; and the shear to those.

    ``variances`` are those of the least-squares residuals.
    """
    structure, (responses, terms) = model.structure, sample.spreads()
    room, flags = _widening(structure, sample), _interlocked(structure, sample)
    declared: dict[str, Prior] = {}
    for k, given in enumerate(chosen_coefficients(model)):
        i, label = sample.owners[k], structure.labels[k]
        width = _WIDTH * room[k] * responses[i] / terms[k]
        if sample.constant[k]:
            declared[label] = given or AtMeans(sample.responses[:, i].mean(), width)
        else:
            # However many instruments there are, together they may explain about the same.
            crowd = (
                len(structure.equations[i].terms) - 1 if structure.equations[i].first_stage else 1
            )
            declared[label] = given or (
                Orthogonalised(0, _WIDTH * responses[i] / np.sqrt(crowd))
                if flags[k]
                else Normal(0, width / np.sqrt(crowd))
            )
        if isinstance(declared[label], AtMeans) and not sample.constant[k]:
            raise InputError(f"AtMeans is for an intercept, not {label}. Use a Normal.")
    shear, plain = _sheared(sample, declared)
    chosen = dict(model.priors) if isinstance(model.priors, Mapping) else {}
    if isinstance(choice := chosen.get("coefficients"), Mapping):
        chosen["coefficients"] = {**choice, **plain}
    spread: Prior = (
        InverseGamma(1.5, variances / 2)
        if model.errors == "independent"
        else InverseWishart(sample.size + 2, variances)
    )
    inner = model.with_priors(chosen).space(parameters(model, plain, spread))
    _require_joint_covariance(inner)
    return inner if plain == declared else LevelledSpace(inner, declared, shear), inner, shear


def _sheared(sample: Sample, declared: Mapping[str, Prior]) -> tuple[Shear, dict[str, Prior]]:
    """Those of all equations, side by side."""
    rows, plain, priors = {}, dict(declared), list(declared.items())
    for i in range(sample.size):
        own = np.flatnonzero(sample.owners == i)
        intercept = int(sample.constant[own].argmax()) if sample.constant[own].any() else None
        shear, each = sheared(sample.terms[:, own], dict(priors[k] for k in own), intercept)
        plain |= each
        for j, row in shear.rows.items():
            rows[int(own[j])] = np.bincount(own, row, len(priors))
    return Shear(rows), plain


def _interlocked(structure: Structure, sample: Sample) -> Array:
    """By coefficient: whether its term is among the powers and products of its equation.

    Where a first stage has too many instruments to tell, those of other equations are tried.
    """
    flags, terms = np.zeros(len(sample.owners), dtype=bool), structure.columns[sample.size :]
    for i, equation in enumerate(structure.equations):
        own = np.flatnonzero(sample.owners == i)
        centred = bool(sample.constant[own].any())
        flags[own] = interlocked(sample.terms[:, own], centred)
        if equation.first_stage and not flags[own].any():
            elsewhere = {terms[k] for k in np.flatnonzero(flags)}
            own = own[[terms[k] in elsewhere for k in own]]
            flags[own] = interlocked(sample.terms[:, own], centred)
    return flags


def _widening(structure: Structure, sample: Sample) -> Array:
    """By coefficient: nearly collinear terms need room for values that offset each other.

    A first stage is meant to be shrunk, so its terms have only the room that they get elsewhere.
    """
    room, terms = np.ones(len(sample.owners)), structure.columns[sample.size :]
    elsewhere: dict[Expression, float] = {}
    for i, equation in enumerate(structure.equations):
        own = np.flatnonzero((sample.owners == i) & ~sample.constant)
        if equation.first_stage:
            room[own] = [elsewhere.get(terms[k], 1.0) for k in own]
        elif own.size:
            x, centred = sample.terms[:, own], sample.constant[sample.owners == i].any()
            room[own] = widening(x - centred * x.mean(axis=0))
            elsewhere |= {terms[k]: room[k] for k in own}
    return room


def _require_joint_covariance(space: Space) -> None:
    if "covariance" not in space.blocks or isinstance(space.blocks["covariance"], WishartBlock):
        return
    parameter, laws = space.parameters["covariance"], space.laws("covariance")
    if not all(law.fixed for law in laws):
        raise InputError(
            f"The covariance takes eb.InverseWishart or eb.Fixed, not {parameter.prior!r}. For a "
            'prior on each variance, use errors="independent".'
        )
    matrix = np.reshape([law.arguments[0] for law in laws], parameter.shape)
    require_covariance(matrix, "A fixed covariance")


def covariances(values: Array, count: int, size: int) -> Array:
    """The shocks' covariance matrix in each row of values, after ``count`` coefficients."""
    rest = values[:, count:]
    full = rest.shape[1] == size * size
    return rest.reshape(len(values), size, size) if full else rest[..., None] * np.eye(size)


def calibrated(model: SystemSettings, rng: Generator, draws: int) -> Structural:
    """Draws from priors that need no data. An equation whose variance has none has no shock."""
    structure, given = model.structure, model.priors if isinstance(model.priors, Mapping) else {}
    size, count = len(structure.equations), len(structure.labels)
    if not size:
        return Structural(Solver(structure), np.zeros((1, 0)), np.zeros((1, 0, 0)))
    for label, prior in zip(structure.labels, chosen_coefficients(model), strict=True):
        if prior is None or isinstance(prior, AtMeans | Orthogonalised | Flat):
            raise InputError(
                f"The coefficient {label} has no value. Fit the system first, or give every "
                f'coefficient one: priors={{"coefficients": {{"{label}": eb.Fixed(0.5), ...}}}}.'
            )
    independent = model.errors == "independent"
    space = model.space(parameters(model, Flat(), Fixed(1.0 if independent else np.eye(size))))
    _require_joint_covariance(space)
    values = space.sample(rng, draws if space.free_size else 1)
    choice = given.get("variances" if independent else "covariance", {})
    noisy = np.array([isinstance(choice, Prior) or name in choice for name in structure.names])
    return Structural(
        Solver(structure), values[:, :count], covariances(values, count, size) * noisy
    )
