"""The result of fitting a model."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd
import xarray as xr

from econbayes.models.core.capabilities import ComputesPaths
from econbayes.models.core.contract import Model, Problem, ResolvedPriors
from econbayes.models.core.errors import InputError, require_probability, unknown
from econbayes.models.core.gibbs.sampler import Gibbs
from econbayes.models.core.program.model import ProgramProblem
from econbayes.models.core.symbolic import Program
from econbayes.samplers.numerics.compilation import Array
from ..display.blocks import Figure
from ..display.tables import Table, parameter_table, summary_table
from ..display.text import text
from ..storage import problems, values
from .diagnostics import summarise, thinned
from .result import Result

MOST_PANELS = 24
_COMPUTED_DRAWS = 500
_PANELS = (
    "series",
    "state",
    "varying",
    "factor",
)  # Dimensions along which a path gets a panel each.


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """Posterior draws, with the model and data that gave them.

    Attributes
    ----------
    idata
        A tree for ArviZ. Its group ``posterior`` holds the parameters, and ``latent`` holds
        thinned draws of paths such as ``volatility``.
    settings
        The engine, draws, tune, chains and seed that repeat this fit.
    doubts
        Why the fit is not ``reliable``; empty when it is.
    remarks
        Things worth knowing that leave it reliable.
    """

    problem: Problem
    idata: xr.DataTree
    settings: Mapping[str, Any]
    doubts: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def title(self) -> str:
        return self.model.name

    @property
    def heading(self) -> str:
        return f"{self.title} on {self.observations:,} observations"

    @property
    def data(self) -> Any:
        return self.problem.data

    @property
    def priors(self) -> ResolvedPriors:
        return ResolvedPriors(self.problem.space)

    @property
    def observations(self) -> int:
        return len(self.problem.observed)

    @property
    def values(self) -> Array:
        """All draws of all scalars, as (chain, draw, scalar)."""
        posterior = self.idata["posterior"]
        named = {name: posterior[name].to_numpy() for name in self.problem.space.parameters}
        return self.problem.space.join(named, (posterior.sizes["chain"], posterior.sizes["draw"]))

    @property
    def sampler(self) -> pd.DataFrame:
        """The blocks in order: each one's ``step``, and whether that is an ``exact`` draw."""
        whole = [(list(self.problem.space.parameters), self.settings["engine"], False)]
        rows = json.loads(self.idata.attrs.get("sampler", "null")) or whole
        return by_block(
            [(k if isinstance(k, str) else tuple(k), *rest) for k, *rest in rows], ["step", "exact"]
        )

    def with_program(self, program: Program, engine: Gibbs | None = None) -> Self:
        """The loaded fit of a ``pm.Model``, given back its program and any sampler of its own.

        A file holds no code, and evidences, predictions and prior sensitivity need it.
        """
        if not isinstance(self.problem, ProgramProblem):
            raise InputError(f"A fit of {self.title} knows its model, and takes no program.")
        problem = self.problem.with_program(program, engine)
        now = [problem.scheme.joint(problem.space.split(row)) for row in thinned(self.values, 5)]
        if not np.allclose(now, self._log_densities(), 1e-9, 1e-6):
            raise InputError(
                "This program gives the draws another density than the one that was fitted. Pass "
                "it with the priors and data that it had then."
            )
        return replace(self, problem=problem)

    def _log_densities(self) -> list[float]:
        """Of a program, at five draws. By these it is known again."""
        if "log_densities" not in self.idata.attrs and isinstance(self.problem, ProgramProblem):
            joint, rows = self.problem.scheme.joint, thinned(self.values, 5)
            return [joint(self.problem.space.split(row)) for row in rows]
        return json.loads(self.idata.attrs["log_densities"])

    def summary(self, probability: float = 0.9) -> pd.DataFrame:
        """By parameter: mean, sd, an equal-tailed interval, and the chains' diagnostics."""
        require_probability(probability)
        table = summarise(self.problem.tabulated(self.idata["posterior"].to_dataset()), probability)
        table.attrs["doubts"] = self.doubts
        return table

    def path(self, name: str = "volatility", probability: float = 0.9) -> pd.DataFrame:
        """A latent path's posterior mean and equal-tailed band, by date or row."""
        require_probability(probability)
        known = list(self.idata["latent"].data_vars) if "latent" in self.idata.children else []
        computed = self.problem.computed_paths if isinstance(self.problem, ComputesPaths) else {}
        if name in computed:
            return self._computed_path(name, probability)
        if name not in known:
            raise unknown("latent path", name, [*known, *computed])
        draws, over = self.idata["latent"][name], ("chain", "draw")
        columns = {
            "mean": draws.mean(over),
            "lower": draws.quantile((1 - probability) / 2, over),
            "upper": draws.quantile((1 + probability) / 2, over),
        }
        return pd.DataFrame({key: column.to_series() for key, column in columns.items()})

    def _computed_path(self, name: str, probability: float) -> pd.DataFrame:
        problem = cast(ComputesPaths, self.problem)
        parts, dates = {}, self.problem.observed.index.rename("date")
        for labels, draws in problem.computed_path(name, *kept_draws(self, _COMPUTED_DRAWS)):
            ends = np.quantile(draws, [(1 - probability) / 2, (1 + probability) / 2], axis=0)
            columns = {"mean": draws.mean(axis=0), "lower": ends[0], "upper": ends[1]}
            parts[labels] = pd.DataFrame(columns, dates)
        names = list(problem.computed_paths[name])
        table = pd.concat(parts, names=names).reorder_levels(["date", *names])
        return table.iloc[np.arange(len(table)).reshape(len(parts), -1).T.ravel()]

    def plot(self, kind: str | None = None, names: str | Sequence[str] | None = None) -> Figure:
        """Draw ``"paths"`` over time, ``"priors"`` against posteriors, or the chains' ``"trace"``.

        The default is the paths, where the model has any. ``names`` picks paths or parameters.
        """
        from ..display.plots.posterior import plot_paths, plot_priors, plot_trace

        paths, space = dated_paths(self), self.problem.space
        more = self.problem.computed_paths if isinstance(self.problem, ComputesPaths) else {}
        kind, names = ("paths", kind) if kind in (*paths, *more) else (kind, names)
        chosen = [names] if isinstance(names, str) else list(names or ())
        if (kind := kind or ("paths" if paths else "priors")) == "paths":
            if not (chosen or paths):
                raise InputError(f'{self.title} has no path over time. Try plot("priors").')
            panels = dict(each for name in chosen or paths for each in self._panels(name))
            return plot_paths(panels, self.title, self.doubts)
        if kind not in ("priors", "trace"):
            raise unknown("plot", kind, ["paths", "priors", "trace", *paths, *more])
        columns = self._moving(chosen)
        draws, labels = self.values[..., columns], [space.labels[i] for i in columns]
        if kind == "trace":
            return plot_trace(draws, labels, self.doubts)
        count = min(20_000, 20_000_000 // space.size)
        prior = None if space.improper else space.sample(np.random.default_rng(0), count)
        return plot_priors(draws, None if prior is None else prior[:, columns], labels, self.doubts)

    def _panels(self, name: str) -> list[tuple[str, pd.DataFrame]]:
        if (path := self.path(name)).index.nlevels == 1:
            return [(name, path)]
        levels = list(range(1, path.index.nlevels))
        parts = list(path.groupby([path.index.get_level_values(i) for i in levels], sort=False))
        return [
            (f"{name} of\n{', '.join(map(str, key))}", each.droplevel(levels))
            for key, each in parts[:MOST_PANELS]
        ]

    def _moving(self, names: list[str]) -> list[int]:
        """The scalars of the named parameters, or of all, that are not constant."""
        space = self.problem.space
        places = {name: range(space.size)[where] for name, where in space.slices.items()}
        known = places | {label: range(i, i + 1) for i, label in enumerate(space.labels)}
        for name in names:
            if name not in known:
                raise unknown("parameter", name, known)
        moving = np.ptp(self.values, axis=(0, 1)) > 0
        if not (columns := [i for name in names or places for i in known[name] if moving[i]]):
            raise InputError("There is nothing to plot: these parameters are fixed.")
        return columns if names else columns[:MOST_PANELS]

    def __repr__(self) -> str:
        run = "{chains} chains of {draws:,} draws ({engine}, seed {seed})".format(**self.settings)
        return text(f"{self.heading}: {run}", self._tables().values(), self._notes())

    def _tables(self) -> dict[str, Table]:
        return {"parameters": summary_table(self.summary())}

    def _exports(self) -> dict[str, Callable[[], Table]]:
        table = parameter_table({self.title: self.summary()})
        return {"parameters": lambda: table._replace(numbers=self.summary())}

    def _to_tree(self) -> xr.DataTree:
        """ArviZ's groups, and beside them the data as given."""
        tree, (groups, about) = self.idata.copy(), problems.to_groups(self.problem)
        tree.update({name: xr.DataTree(group) for name, group in groups.items()})
        about |= {"settings": self.settings, "doubts": self.doubts, "remarks": self.remarks}
        if isinstance(self.problem, ProgramProblem) and self.problem.model.scheme:
            tree.attrs["log_densities"] = json.dumps(self._log_densities())
        tree.attrs["fit"] = values.to_json(about)
        return tree

    @classmethod
    def _from_tree(cls, tree: xr.DataTree) -> Self:
        about, draws = values.with_tuples(json.loads(tree.attrs["fit"])), values.draws_of(tree)
        problem, more = problems.from_fit(tree, about)
        if missing := set(problem.space.parameters) - set(draws["posterior"].data_vars):
            raise InputError(f"It has no draws of {', '.join(sorted(missing))}. Fit it again.")
        return cls(problem, draws, about["settings"], about["doubts"] + more, about["remarks"])


def kept_draws(fit: Fit, most: int) -> tuple[Array, dict[str, Array]]:
    """At most so many evenly spaced rows of values, with the paths that belong to each."""
    if not fit.problem.latent_sizes:
        return thinned(fit.values, most), {}
    if "latent" not in fit.idata.children:
        raise InputError(f"This fit of {fit.title} kept no latent paths. Fit it with latent_draws.")
    latent = fit.idata["latent"].to_dataset()
    values = np.concatenate(fit.values[:, latent["draw"].to_numpy()])
    rows = np.linspace(0, len(values) - 1, min(most, len(values))).astype(int)
    return values[rows], {str(n): np.concatenate(x.to_numpy())[rows] for n, x in latent.items()}


def dated_paths(fit: Fit) -> list[str]:
    """The latent variables that are one number a date, or one for each series."""
    latent = fit.idata["latent"].data_vars if "latent" in fit.idata.children else {}
    dims: list[tuple] = [("date",), *(("date", each) for each in _PANELS)]
    if isinstance(fit.problem, ProgramProblem):  # Its series, and what is computed from them.
        own = {each.name: each.series for each in fit.problem.model.variables}
        latent = {name: x for name, x in latent.items() if own.get(str(name), True)}
        dims = [x.dims[2:] for x in latent.values() if x.ndim == 3]
    return [str(name) for name, x in latent.items() if x.dims[2:] in dims]


def by_block(rows: Sequence[tuple], columns: list[str]) -> pd.DataFrame:
    """A table whose index holds each row's first entry, be it a name or a tuple of names."""
    index = pd.Index([row[0] for row in rows], dtype=object, name="block", tupleize_cols=False)
    return pd.DataFrame([row[1:] for row in rows], index, columns)
