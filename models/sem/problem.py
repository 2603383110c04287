"""A structural equation model bound to a table."""

import zlib
from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from econbayes.samplers.families import sem
from econbayes.samplers.mcmc.chain import Chain, MappedChain
from econbayes.samplers.mcmc.gradient_chain import SearchingChain
from econbayes.samplers.mcmc.likelihood import Likelihood
from econbayes.samplers.mcmc.modes import Posterior, Surface
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..core.contract import Labelled, Problem, Simulated
from ..core.data.collinearity import inflation, under_defaults
from ..core.data.tables import dropped_note, require_finite, require_full_rank
from ..core.errors import InputError, unknown
from ..core.symbolic import Program
from . import indices, matrices, mirrors, patterns, quantities
from .definiteness import definiteness
from .layout import FAMILIES, Layout, SEMSettings, needed_columns, predictors
from .restrictions import Links
from .scales import Scales, bounded

if TYPE_CHECKING:
    import xarray as xr

_MOST_INFLATION = 3e4  # The likelihood works on covariances, which lose its square in digits.


class SEMProblem(Problem):
    """``table`` holds the scored and then the given variables; ``members``, each group's rows."""

    model: SEMSettings

    def __init__(self, model: SEMSettings, data: pd.DataFrame, rows: Array) -> None:
        if not rows.any():
            raise InputError(f"No row has all of {', '.join(model.columns)}. Fill in the gaps.")
        codes, levels = pd.factorize(
            data.loc[rows, model.group] if model.group else np.zeros(rows.sum())
        )
        self.members = [np.flatnonzero(codes == code) for code in range(len(levels))]
        self.layout = layout = Layout(model, [str(level) for level in levels])
        table = data.loc[rows, layout.scored + layout.given].astype(float)
        self.table = table.to_numpy()
        self.moments = floats([self._moments(table, group) for group in range(len(levels))])
        self.patterns = [patterns.patterns(self.table[members]) for members in self.members]
        self.scales = Scales(layout, table)
        if not (parameters := self.scales.parameters()):
            raise InputError("The text fixes every parameter. Free one, or fix it with priors=.")
        space = bounded(model.space(parameters), layout.bounds)
        super().__init__(model, data, rows, space, table[layout.scored])
        empty = data[layout.scored].isna().all(axis=1).any()
        self.notes += dropped_note(data, model.columns if empty else needed_columns(model), rows)
        for label in dict.fromkeys(layout.tying_labels):
            each = ", ".join(f"{label}{group + 1}" for group in range(len(levels)))
            same = ", ".join([label] * len(levels))
            self.notes.append(
                f"The single label {label} makes its parameter equal in all groups. Write "
                f"c({each}) to let it differ, or c({same}) to keep it so."
            )
        self.links = Links(space, layout.determined, layout.inequalities)
        self.cells = matrices.cell_table(layout, self.links.labels, self.moments)
        self._require_known_labels()
        self._require_identified()
        self.definite = definiteness(
            self.cells[: len(layout.cells)], space.laws(), len(layout.variables), self.links
        )
        space.constraint, self._mass_error = self.links.constraint(self.definite.constraint)

    def _moments(self, table: pd.DataFrame, group: int) -> Array:
        part = table.iloc[self.members[group]]
        where = f" in group {self.layout.groups[group]}" if self.layout.model.group else ""
        require_finite(part.fillna(0.0))
        if part.isna().any(axis=None):
            if (few := part.nunique() < 2).any():
                raise InputError(
                    f"{few.idxmax()} has under two distinct values{where}. Leave it out."
                )
            mean, covariance = patterns.saturated_moments(part.to_numpy())
            return np.vstack([covariance, mean])
        if len(part) <= part.shape[1]:
            raise InputError(
                f"{len(part)} complete rows{where} are too few for {part.shape[1]} variables. "
                "Add rows, or leave variables out."
            )
        if (constant := np.ptp(part.to_numpy(), axis=0) == 0).any():
            raise InputError(f"{part.columns[constant.argmax()]} is constant{where}. Leave it out.")
        require_full_rank(part - part.mean())
        if (close := inflation((part - part.mean()).to_numpy()) > _MOST_INFLATION).any():
            raise InputError(
                f"These columns are all but collinear{where}: {', '.join(part.columns[close])}. "
                "Leave one of them out, or centre a variable before taking its powers."
            )
        return np.vstack([np.cov(part.to_numpy().T, ddof=0), part.mean()])

    def _require_known_labels(self) -> None:
        known = [cell.label for cell in self.layout.cells if cell.label]
        for name, expression in self.model.syntax.definitions.items():
            for each in expression.variables:
                if each.name not in known or each.lag:
                    raise unknown("label", str(each), dict.fromkeys(known))
            known.append(name)
        for text in self.model.group_partial:
            if text.replace(" ", "") not in self.layout.relations:
                raise unknown("relation", text, self.layout.relations)

    def _require_identified(self) -> None:
        space = self.space
        fixed = {slot: law.arguments[0] for slot, law in enumerate(space.laws()) if law.fixed}
        if space.free_size and (
            idle := matrices.unidentified(
                self.cells, self.layout, fixed, space.size, self.links.extended, self._together
            )
        ):
            names = ", ".join(space.labels[slot] for slot in idle[:12]) + ", ..." * (len(idle) > 12)
            raise InputError(
                f"The model is not identified: the data cannot tell apart {names}. Fix one of "
                "them, make two equal, or add an indicator."
            )

    @cached_property
    def _together(self) -> list[Array]:
        """By group, the pairs of variables that some row has."""
        present = np.isfinite(self.table).astype(float)
        return [present[members].T @ present[members] > 0 for members in self.members]

    def _likelihood(self, links: sem.Links) -> Likelihood:
        counts, given = [len(each) for each in self.members], len(self.layout.scored)
        # The kernel scores the given variables too, at their own moments. That is taken back.
        constant = -indices.saturated(self.moments[:, given:-1, given:]) @ counts
        every = [pattern for group in self.patterns for pattern in group]
        moments, masks = patterns.padded(every, self.table.shape[1])
        structure = sem.Structure(
            self.cells,
            moments,
            masks,
            floats([pattern.rows.size for pattern in every]),
            np.cumsum([0, *map(len, self.patterns)]),
            len(self.layout.variables),
            float(constant),
            links,
        )
        return Likelihood(sem.log_likelihood, structure)

    @cached_property
    def likelihood(self) -> Likelihood:
        return self._likelihood(self.links.for_values())

    @cached_property
    def _guess(self) -> tuple[Array, Array]:
        """Rough values, and the size of a large change in each."""
        cells = [cell for family in FAMILIES for cell in self.layout.elements(family).values()]
        return floats([*map(self.scales.guess, cells)]), floats([*map(self.scales.spread, cells)])

    def _surface(self, priors: bool = True) -> Surface:
        """Of the chains' own values, in which slacks stand for some elements."""
        spreads = self._guess[1] / np.sqrt(len(self.table))
        likelihood = self._likelihood(self.links.for_chains(priors))
        return Surface(Posterior(likelihood, self.links.table, float(priors)), spreads)

    def _peak(self, starts: list[Array], priors: bool = True) -> Array:
        return self.links.outer(self._surface(priors).maximum([*map(self.links.inner, starts)]))

    def _near(self, values: Array, rng: Generator, spread: float) -> Array:
        return self.space.near(
            self.space.split(self.links.inside(values, self._guess[1])), rng, spread
        )

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        return self.likelihood(values)

    def start(self, rng: Generator, index: int) -> Array:
        guess, spreads = self._guess
        scattered = guess + (0.2 if index % 2 else 0.1) * spreads * rng.uniform(-2, 2, guess.size)
        return self._near(scattered, rng, 0.3)

    def _other_starts(self, rng: Generator) -> list[Array]:
        """Two ordinary starts, and the best mode's reflection under each factor that could flip."""
        starts, counts = [self.start(rng, 0), self.start(rng, 1)], [*map(len, self.members)]
        if flips := mirrors.flips(self.layout, self.cells, self.moments, counts):
            best = self._peak(starts)
            reflections = (
                np.where(np.isin(range(best.size), slots), -best, best) for slots in flips
            )
            starts += [self._near(reflection, rng, 0.0) for reflection in reflections]
        return starts

    def chain(self, start: Array, rng: Generator) -> Chain:
        inner = self.links.inner
        chain = SearchingChain(
            self._surface(), inner(start), rng, lambda: [*map(inner, self._other_starts(rng))]
        )
        return MappedChain(chain, inner, self.links.outer)

    def maximise(self, rng: Generator) -> Array:
        starts = [*self._other_starts(rng), *(self.start(rng, index) for index in range(4))]
        # From the posterior's peak too, which the priors keep clear of the edges.
        return self._peak([self._peak(starts[:2]), *starts], priors=False)

    def implied(self, values: Array, group: int) -> matrices.Implied:
        return matrices.implied(
            self.cells, self.links.extended(values), group, len(self.layout.variables)
        )

    def _given_the_predictors(self, values: Array, group: int) -> tuple[Array, Array]:
        """The mean (draw, row, variable) and covariance of all variables, given the predictors."""
        given = slice(len(self.layout.scored), self.table.shape[1])
        effects, shocks, mean, _ = self.implied(values, group)
        departures = self.table[self.members[group], given] - self.moments[group, -1, given]
        shocks[:, given, given] = 0.0
        return mean[:, None] + departures @ effects[:, :, given].mT, effects @ shocks @ effects.mT

    def _batches(self, count: int) -> list[slice]:
        size = len(self.layout.variables)
        step = max(2_000_000 // (size * max(size, len(self.table))), 1)
        return [slice(first, first + step) for first in range(0, count, step)]

    def simulate(self, values: Array, rng: Generator) -> Simulated:
        size = len(self.layout.scored)
        drawn = self.data[self.layout.scored].to_numpy(float, copy=True, na_value=np.nan)
        for group, members in enumerate(self.members):
            mean, covariance = self._given_the_predictors(values[None], group)
            factor = np.linalg.cholesky(covariance[0, :size, :size])
            noise = rng.standard_normal((len(members), size)) @ factor.T
            drawn[np.flatnonzero(self.rows)[members]] = mean[0, :, :size] + noise
        scored = np.flatnonzero(self.rows)
        drawn[scored] = np.where(np.isnan(self.table[:, :size]), np.nan, drawn[scored])
        table = self.data.copy()
        table[self.layout.scored] = drawn
        return table, {}

    def _by_pattern(self, values: Array) -> Iterator[tuple[slice, Array, Array, Array, Array]]:
        """Draws, rows and their scored variables, with the mean and covariance of all variables."""
        for batch in self._batches(len(values)):
            for group, members in enumerate(self.members):
                mean, covariance = self._given_the_predictors(values[batch], group)
                for rows, seen, *_ in self.patterns[group]:
                    own = seen[seen < len(self.layout.scored)]
                    yield batch, members[rows], own, mean[:, rows], covariance

    def pointwise(self, values: Array, rng: Generator) -> Array:
        densities = np.empty((len(values), len(self.table)))
        for batch, rows, seen, mean, covariance in self._by_pattern(values):
            gaps = self.table[np.ix_(rows, seen)] - mean[..., seen]
            own = covariance[:, seen[:, None], seen]
            squares = (gaps @ np.linalg.inv(own) * gaps).sum(axis=2)
            spread = np.linalg.slogdet(2 * np.pi * own)[1]
            densities[batch, rows] = -0.5 * (squares + spread[:, None])
        return densities

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        """Factor scores: one draw from their law given each row of values."""
        names, first = self.layout.latent, self.table.shape[1]
        rng = np.random.default_rng(zlib.crc32(values.tobytes()))
        scores = np.empty((len(values), len(self.table), len(names)))
        for batch, rows, seen, mean, covariance in self._by_pattern(
            values if names else values[:0]
        ):
            cross = covariance[:, seen, first:]
            weights = np.linalg.solve(covariance[:, seen[:, None], seen], cross)
            gaps = self.table[np.ix_(rows, seen)] - mean[..., seen]
            centre = mean[..., first:] + gaps @ weights
            variances, axes = np.linalg.eigh(covariance[:, first:, first:] - cross.mT @ weights)
            noise = rng.standard_normal(centre.shape) * np.sqrt(variances.clip(0))[:, None]
            scores[batch, rows] = centre + noise @ axes.mT
        clear = [f"{name}_score" if name in ("chain", "draw", "row") else name for name in names]
        return {name: (("row",), scores[..., k]) for k, name in enumerate(clear)}

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        return super().coords | quantities.coords(self.layout) | {"row": self.observed.index}

    def derived(self, values: Array) -> Labelled:
        return quantities.derived(self.layout, self.cells, self.links.extended(values))

    def doubts(self, posterior: "xr.Dataset") -> list[str]:
        doubts = mirrors.doubts(self.layout, posterior)
        if self.definite.error > 0.01:
            doubts.append(
                "the prior of the correlations is normalised only to within "
                f"{self.definite.error:.0%}, and so is any evidence. Narrow it towards zero."
            )
        if self._mass_error > 0.01:
            doubts.append(
                "the prior probability of the inequalities is known only to within "
                f"{self._mass_error:.0%}, and so is any evidence. Move the priors towards them."
            )
        return doubts

    def default_slopes(self) -> list[pd.DataFrame]:
        columns = dict(zip(self.layout.variables, self.table.T, strict=False))
        paths: dict[str, dict[str, Array]] = {}
        for element, cell in self.layout.elements("regressions").items():
            if cell.source in columns and not cell.group:
                paths.setdefault(cell.target, {})[element] = columns[cell.source]
        priors = self.model.priors
        return [
            under_defaults(priors, "regressions", pd.DataFrame(x).dropna()) for x in paths.values()
        ]

    def indices(self, values: Array) -> dict[str, float]:
        """The baseline keeps the covariances among predictors, and sets all others to zero."""
        layout, seen = self.layout, self.table.shape[1]
        scored, counts = len(layout.scored), np.array([len(each) for each in self.members])
        with_means = layout.mean_structure or len(counts) > 1 or np.isnan(self.table).any()
        kept = layout.given if self.model.fixed_x else predictors(self.model.syntax)
        among = np.isin(layout.variables[:seen], kept)
        pattern = np.eye(seen, dtype=bool) | np.outer(among, among)
        discrepancies, baselines, residuals = [], [], []
        for group, (*rows, mean) in enumerate(self.moments):
            sample, moments = np.array(rows), self.implied(values[None], group)
            fitted, gap = moments.covariance[0, :seen, :seen], mean - moments.mean[0, :seen]
            table = self.table[self.members[group]]
            apart = np.nanmean(table, axis=0), np.diag(np.nanvar(table, axis=0))
            if among.any():
                own = patterns.saturated_moments(table[:, among])
                apart[0][among], apart[1][np.ix_(among, among)] = own
            best, ours, least = (
                2 * patterns.log_likelihood(self.patterns[group], *each) / counts[group]
                for each in ((mean, sample), (mean - gap, fitted), apart)
            )
            discrepancies.append(max(best - ours, 0.0))
            baselines.append(max(best - least, 0.0))
            sd = np.sqrt(np.diag(sample))
            gaps = ((sample - fitted) / np.outer(sd, sd))[np.tril(self._together[group])]
            residuals.append(np.sqrt(np.mean(np.append(gaps, gap / sd if with_means else []) ** 2)))
        weights = counts - (self.model.multiplier == "n-1")
        pairs = len(counts) * (scored * (scored - 1) // 2 + scored * len(layout.given))
        pairs -= sum(int((~each).sum()) for each in self._together) // 2
        measures = indices.fit_indices(
            weights @ discrepancies,
            pairs + 2 * scored * len(counts) - self.space.free_size,
            baseline_chi_square=weights @ baselines,
            baseline_df=sum(int((each & ~pattern).sum()) for each in self._together) // 2,
            observations=counts.sum(),
            groups=len(counts),
            multiplier=self.model.multiplier,
        )
        return measures.to_dict() | {"SRMR": float(counts @ residuals / counts.sum())}

    def doubts_at_maximum(self, values: Array) -> list[str]:
        """Where lavaan would report a negative variance or a correlation beyond one."""
        layout, doubts = (
            self.layout,
            [
                f"{text} binds at the maximum, so standard errors and the chi-square's law do not "
                "hold. Make it an equality, or use eb.fit."
                for text in self.links.binding(values, self._guess[1])
            ],
        )
        numbers = matrices.entries(self.cells, self.links.extended(values[None]))[0]
        fixed = {
            n for n, law in zip(self.space.labels, self.space.laws(), strict=True) if law.fixed
        }
        for cell, number in zip(layout.cells, numbers, strict=False):
            free = cell.family == "variances" and cell.element and layout.scalar(cell) not in fixed
            if free and number < 1e-6 * self.scales.spread(cell):
                doubts.append(
                    f"the variance of {cell.name} is zero at the maximum, a Heywood case. Use "
                    "eb.fit, whose prior keeps it positive, or revise the model."
                )
        for group in range(len(layout.groups)):
            shocks = self.implied(values[None], group).shocks[0]
            kept = np.flatnonzero(np.diag(shocks) > 0)
            sd = np.sqrt(np.diag(shocks)[kept])
            least, axes = np.linalg.eigh(shocks[np.ix_(kept, kept)] / np.outer(sd, sd))
            names = [layout.variables[i] for i in kept[np.abs(axes[:, 0]) > 0.05]]
            if least[0] < 1e-4 and not set(names) <= set(layout.given):
                doubts.append(
                    f"the correlations among {', '.join(names)} reach their limit at the maximum, "
                    "so it is only approximate. Merge those variables, or use eb.fit."
                )
        return doubts

    def criteria(self, values: Array, standard: Mapping[str, float]) -> dict[str, float]:
        return self.indices(values)

    def to_pymc(self) -> Program:
        from .program import program

        groups = [self.table[members] for members in self.members]
        return program(
            self.space, self.layout, self.links, self.cells, self.definite.squares, groups
        )
