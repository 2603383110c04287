"""What the family's models share, and their problem."""

import zlib
from abc import abstractmethod
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import expit, log_ndtr

from econbayes.samplers.mcmc.chain import Chain, Draws
from econbayes.samplers.mcmc.gradient_chain import GradientChain
from econbayes.samplers.mcmc.modes import Mode
from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.contract import Labelled, Model, Posterior, Problem, Simulated
from ..core.data.extras import repeated, require_weights
from ..core.data.series import Data
from ..core.data.tables import as_table, dropped_note
from ..core.errors import InputError
from ..core.priors.parameters import Values
from ..core.symbolic import Program
from . import doubts, simulation
from .equation import require_response, response_columns
from .expectations import Expectation, expectation, log_bivariate_cdf
from .priors import CentredSpace, build_space
from .structure import Structure
from .surface import Surface

PRIOR_DECIDES = "the prior sets its size. Leave it out, or give it a prior that you believe"
NO_ESTIMATE = "it has no finite estimate; in eb.fit the prior sets its size. Leave it out"
_NEGLIGIBLE = 12.0  # How far a mode's log mass must fall short for the chains to ignore it.


@dataclass(frozen=True, repr=False)
class EquationModel(Model):
    """A model whose data are read as a :class:`Structure`."""

    formula: str
    weights: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_response(self._plain)
        require_weights(self.weights)

    @property
    def _plain(self) -> str:
        """The formula without any group effect that the model takes."""
        return self.formula

    @abstractmethod
    def _read(self, table: pd.DataFrame) -> Structure:
        """The equations on every row, unchecked."""

    @abstractmethod
    def _problem(self, table: pd.DataFrame, rows: Array, structure: Structure) -> Problem: ...

    def prepare(self, data: Data) -> pd.DataFrame:
        return repeated(as_table(data), self.weights)

    def usable_rows(self, data: pd.DataFrame) -> Array:
        return self._read(data).usable

    def bind(self, data: Data, rows: Array | None = None) -> Problem:
        return self._bind(self.prepare(data), rows)

    def _bind(self, data: pd.DataFrame, rows: Array | None) -> Problem:
        whole = self._read(data)
        rows = whole.usable if rows is None else rows
        problem = self._problem(data, rows, whole.on(rows))
        problem.notes[:0] = lost_rows(whole, data, rows)
        return problem


def lost_rows(whole: Structure, table: pd.DataFrame, rows: Array) -> list[str]:
    """An outcome's blanks are no cause where it does not apply."""
    lost = [equation for equation in whole.equations if not equation.usable.all()]
    columns = [
        name
        for equation in lost
        for name in equation.columns
        if table[name][~equation.usable].isna().any()
    ]
    return dropped_note(table, columns, rows)


@dataclass(frozen=True, repr=False)
class NormalModel(EquationModel):
    """The members with a likelihood."""

    tune: ClassVar[int] = 600

    def _problem(self, table: pd.DataFrame, rows: Array, structure: Structure) -> Problem:
        return NormalProblem(self, table, rows, structure)

    @abstractmethod
    def _stand_ins(self, table: pd.DataFrame) -> dict[str, Array]:
        """By formula, values that its left side could have."""

    def simulate(
        self, data: Data, parameters: Values | None = None, *, seed: int | None = None
    ) -> pd.DataFrame:
        """The table with new outcomes. It need hold only the regressors.

        Parameters that are not given are drawn from their priors.
        """
        table = self.prepare(data)
        try:
            self.bind(table)
        except InputError:
            for formula, y in self._stand_ins(table).items():
                table = table.assign(**dict.fromkeys(response_columns(formula), y))
        return super().simulate(table, parameters, seed=seed)


class ModalProblem(Problem):
    """One whose chains and maximum set out from the modes of its ``surface``."""

    space: CentredSpace
    surface: Surface

    def __init__(
        self,
        model: Model,
        table: pd.DataFrame,
        rows: Array,
        structure: Structure,
        space: CentredSpace,
    ) -> None:
        super().__init__(model, table, rows, space, structure.observed)
        self.structure = structure
        for equation in structure.equations:
            if labels := equation.labels:
                self.notes.append(
                    f"In {equation.name}, {labels[1]!r} counts as 1 and {labels[0]!r} as 0."
                )
            limited = any(limit is not None for limit in equation.limits)
            if limited and not structure.truncated and not equation.side.any():
                y = equation.y[equation.applies]
                self.notes.append(
                    f"No value of {equation.name} is at a limit: they run from {y.min():g} to "
                    f"{y.max():g}. If some are censored, check the limits."
                )
            self.notes += [
                f"{term} lies far from zero, so the scale measures it from its mean, {origin:g}."
                for term, origin in zip(equation.scale_terms, equation.scale_origin, strict=True)
                if origin
            ]

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        return super().coords | {"row": self.observed.index}

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        return self.surface.log_likelihood(values)

    def pointwise(self, values: Array, rng: Generator) -> Array:
        return self.surface.pointwise(values)

    @cached_property
    def _modes(self) -> list[Mode]:
        most = max(mode.log_mass for mode in self.surface.modes)
        modes = [mode for mode in self.surface.modes if mode.log_mass > most - _NEGLIGIBLE]
        if not modes:
            raise InputError(
                "The likelihood is zero wherever the priors let it be tried. Widen the priors, or "
                "check the fixed values against the units of the data."
            )
        return modes

    def start(self, rng: Generator, index: int) -> Array:
        """Each mode that matters gets chains, twice as widely scattered as its draws will be."""
        mode = self._modes[index % len(self._modes)]
        offset = 2 * mode.factor @ rng.standard_normal(mode.centre.size)
        for shrinkage in (1.0, 0.5, 0.2, 0.05, 0.0):
            free = mode.centre + shrinkage * offset
            if self.surface.target.cost(free)[0] < 20 + 5 * free.size - mode.log_density:
                break
        return self.space.constrain(free[None])[0][0]

    def maximise(self, rng: Generator) -> Array:
        return self.surface.values_at(self.surface.maxima[0])


class NormalProblem(ModalProblem):
    def __init__(
        self, model: Model, table: pd.DataFrame, rows: Array, structure: Structure
    ) -> None:
        super().__init__(model, table, rows, structure, build_space(model, structure))
        self.surface, self._latent = (
            Surface(structure, self.space),
            simulation.latent_name(structure),
        )

    @property
    def latent_sizes(self) -> Mapping[str, int]:
        return {self._latent: len(self.observed)} if self._latent else {}

    def chain(self, start: Array, rng: Generator) -> Chain:
        return CollapsedChain(self, start, rng)

    def to_pymc(self) -> Program:
        from .program import build

        return build(self.structure, self.space)

    def simulate(self, values: Array, rng: Generator) -> Simulated:
        records, latent = simulation.simulate(self.structure, self.space.split(values), rng)
        table = simulation.written(self.data, self.rows, records)
        return table, {self._latent: latent} if self._latent else {}

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        named = self.space.split(values)
        if self.structure.hidden:
            return {"participation": (("row",), _participation(self.structure, named))}
        if self._latent is None:
            return {}
        if self._latent in latent:
            return {self._latent: (("row",), latent[self._latent])}
        rng = np.random.default_rng(zlib.crc32(values.tobytes()))  # NUTS leaves them to be drawn.
        return {self._latent: (("row",), simulation.draw_latent(self.structure, named, rng))}

    def expectation(self, on: str, regime: int) -> Expectation:
        return expectation(self.structure, self.space, on, regime)

    def influence(self, values: Array) -> Array:
        return self.surface.influence(values)

    def doubts(self, posterior: Posterior) -> list[str]:
        named = {name: posterior[name].to_numpy() for name in self.space.parameters}
        values = self.space.join(named, (posterior.sizes["chain"], posterior.sizes["draw"]))
        free = self.space.unconstrain(values.reshape(-1, self.space.size))
        return [
            *doubts.in_data(self.structure, self.space, PRIOR_DECIDES),
            *doubts.at_edge(self.structure, self.space, named),
            *doubts.missed_mode(self.structure, self.space, self.surface.modes, free),
        ]

    def remarks(self, posterior: Posterior) -> list[str]:
        return doubts.rival_peak(self.structure, self.space, self.surface.modes, "posterior")

    def doubts_at_maximum(self, values: Array) -> list[str]:
        return [
            *doubts.in_data(self.structure, self.space, NO_ESTIMATE),
            *doubts.at_edge(self.structure, self.space, self.space.split(values)),
            *doubts.rival_peak(self.structure, self.space, self.surface.maxima, "likelihood"),
        ]


class CollapsedChain(GradientChain):
    """Draws the parameters with the latent variables integrated out, and then those given them."""

    def __init__(self, problem: NormalProblem, start: Array, rng: Generator) -> None:
        self._structure, self._space = problem.structure, problem.space
        self._latent_rng = np.random.default_rng(rng.integers(2**63))
        free = problem.space.unconstrain(start[None])[0]
        super().__init__(problem.surface.target, problem._modes, free, rng)

    def draw(self, keep: Array) -> Draws:
        free, accepted = self._sweep(len(keep))
        values, latent = self._space.constrain(free)[0], {}
        if name := simulation.latent_name(self._structure):
            latent[name] = np.empty((0, len(self._structure.outcomes[0].y)))
            if keep.any():
                named = self._space.split(values[keep])
                latent[name] = simulation.draw_latent(self._structure, named, self._latent_rng)
        return Draws(values, latent, {"acceptance_rate": accepted})

    def place(self, values: Array, latent: Mapping[str, Array]) -> None:
        self._free[:] = self._space.unconstrain(values[None])[0]


def _participation(structure: Structure, named: Mapping[str, Array]) -> Array:
    """P(z* > 0 | y) in the double hurdle: how likely a zero is to be a participant's."""
    assert structure.selection is not None
    outcome, a = structure.outcomes[0], structure.selection.mean(named)
    b, rho = outcome.mean(named) / outcome.sd(named), named["correlation"]
    inside, outside = log_bivariate_cdf(a, -b, -rho), log_ndtr(-a)
    return np.where(outcome.seen, 1.0, expit(inside - outside))
