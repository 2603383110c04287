"""A fitted mixture read by class and by row."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from econbayes.bayes.display.blocks import Drawing, Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.inference.maximum_likelihood import MaximumLikelihood
from econbayes.bayes.results.fit import Fit
from econbayes.bayes.results.result import Result
from econbayes.models.core.contract import Labelled
from econbayes.models.core.data.regressors import Tabular
from econbayes.models.core.errors import InputError, require_count, require_probability, unknown
from econbayes.models.core.priors.parameters import Space
from econbayes.models.mixture.agreement import external_validity
from econbayes.models.mixture.partitions import point_partition
from econbayes.models.mixture.validity import fuzzy_validity, internal_validity
from econbayes.samplers.numerics.compilation import Array

_DRAWS = 1000  # Behind what is said of each row, unless these would pass _NUMBERS in all.
_NUMBERS = 8_000_000


@runtime_checkable
class Classifies(Protocol):
    """A problem whose rows belong to classes."""

    space: Space
    observed: pd.DataFrame

    def class_probabilities(
        self, values: Array, table: Tabular | ArrayLike | None = None
    ) -> pd.DataFrame: ...

    def factor_scores(
        self, values: Array, table: Tabular | ArrayLike | None = None
    ) -> pd.DataFrame: ...

    def standard_loadings(self, values: Array) -> Array: ...

    def paths(self, values: Array, latent: Any) -> Labelled: ...


@dataclass(frozen=True, eq=False, repr=False)
class Clusters(Result):
    """The classes, factors and rows of a fitted mixture. Classes are numbered from 1 by size.

    Tables of a doubtful fit carry its doubts in ``attrs["doubts"]``.
    """

    problem: Classifies
    values: Array
    title: str
    doubts: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        """Of each class, by row."""
        return self._marked(self.problem.class_probabilities(self._some))

    @property
    def labels(self) -> pd.Series:
        """Each row's most probable class."""
        return self.probabilities.idxmax(axis=1).rename("class")

    def classify(self, table: Tabular | ArrayLike | None) -> pd.DataFrame:
        """For new rows, which may have blanks: each class's probability, and the likeliest."""
        probabilities = self.problem.class_probabilities(self._some, table).rename_axis(
            columns=None
        )
        return self._marked(probabilities.assign(**{"class": probabilities.idxmax(axis=1)}))

    def scores(self, table: Tabular | ArrayLike | None = None) -> pd.DataFrame:
        """The expected factors of each fitted or new row, within its most probable class."""
        self._require_factors()
        return self._marked(self.problem.factor_scores(self._some, table))

    def loadings(self, probability: float = 0.9, *, standardised: bool = False) -> pd.DataFrame:
        """Varimax loadings with equal-tailed intervals, by class (unless shared), variable, factor.

        ``standardised`` gives correlations between variables and factors, within each class.
        """
        self._require_factors()
        coords = dict(self.problem.space.parameters["loadings"].coords)
        draws = self.problem.space.split(self.values)["loadings"]
        if standardised:
            draws = self.problem.standard_loadings(self.values)
            shared = "class" not in coords and np.array_equal(draws[:, 0], draws[:, -1])
            draws = draws[:, 0] if shared else draws
            coords = coords if shared else {"class": [*self.problem.space.coords["class"]]} | coords
        return self._summary(draws, _product(coords), probability)

    def means(self, probability: float = 0.9) -> pd.DataFrame:
        """Of each variable in each class, with equal-tailed intervals."""
        index = _product(self.problem.space.parameters["means"].coords)
        return self._summary(self.problem.space.split(self.values)["means"], index, probability)

    @property
    def allocations(self) -> Array:
        """Draws of every row's class, as (draw, row)."""
        return self._latent["allocation"][1]

    @property
    def completed(self) -> pd.DataFrame:
        """The data, with the mean of its draws in each missing cell."""
        cells = self.problem.observed.to_numpy(copy=True)
        if "missing" in self._latent:
            cells[np.isnan(cells)] = self._latent["missing"][1].mean(axis=0)
        return pd.DataFrame(cells, self.problem.observed.index, self.problem.observed.columns)

    def partition(self, loss: str = "vi") -> pd.Series:
        """The :func:`point_partition` of the allocation draws. It has numbers of its own."""
        partition = point_partition(self.allocations, loss)
        return self._marked(pd.Series(partition, self.problem.observed.index, name="cluster"))

    def validity(
        self,
        reference: ArrayLike | None = None,
        *,
        standardise: bool = False,
        draws: int = 200,
        probability: float = 0.9,
    ) -> pd.DataFrame:
        """The posterior of each validity index, and as ``point`` its value for :attr:`labels`.

        External indices need ``reference`` classes. Fuzzy ones take the class probabilities as
        memberships. Distances are those of :attr:`completed`, in standard deviations if asked.
        """
        require_count("draws", draws, 1)
        points, rows = self.completed, self.problem.observed.index
        points = points / points.std() if standardise else points
        chosen = _spaced(len(self.allocations), draws)
        labels = np.vstack([self.labels, self.allocations[chosen]])
        shares = [self.probabilities, *self._latent["class_probabilities"][1][chosen]]
        if isinstance(reference, pd.Series) and reference.index.is_unique:
            reference = reference.loc[rows] if rows.isin(reference.index).all() else reference
        tables = [] if reference is None else [external_validity(labels, reference)]
        tables += [internal_validity(points, labels)]
        tables += [pd.DataFrame([fuzzy_validity(points, each) for each in shares])]
        indices = pd.concat(tables, axis=1)
        table = self._summary(indices.to_numpy()[1:], indices.columns.rename("index"), probability)
        return self._marked(table.assign(point=indices.iloc[0]))

    def summary(self) -> pd.DataFrame:
        """By class: its weight, the rows that it wins, and their mean probability of it."""
        weights = self.problem.space.split(self.values)["weights"]
        table = self._summary(weights, self.probabilities.columns, 0.9)
        won = self.probabilities.max(axis=1).groupby(self.labels)
        table = table.rename(columns={"mean": "weight"})
        rows = won.size().reindex(table.index, fill_value=0)
        return self._marked(table.assign(rows=rows, certainty=won.mean()))

    @cached_property
    def _some(self) -> Array:
        coords = self.problem.space.coords
        each = len(self.problem.observed) * (
            1 + len(coords["class"]) + len(coords.get("factor", []))
        )
        return self.values[_spaced(len(self.values), min(_DRAWS, max(_NUMBERS // each, 20)))]

    @cached_property
    def _latent(self) -> Labelled:
        repeats = 200 if len(self._some) == 1 else 1  # A maximum is one point, but rows still vary.
        return self.problem.paths(np.repeat(self._some, repeats, axis=0), {})

    def _require_factors(self) -> None:
        if "loadings" not in self.problem.space.parameters:
            raise InputError(f"{self.title} has no factors. Fit it with factors=1 or more.")

    def _summary(self, draws: Array, index: pd.Index, probability: float) -> pd.DataFrame:
        require_probability(probability)
        frame, tail = pd.DataFrame(draws.reshape(len(draws), -1)), (1 - probability) / 2
        with np.errstate(all="ignore"):
            columns = {"mean": frame.mean(), "sd": frame.std()}
            for name, level in (("lower", tail), ("upper", 1 - tail)):
                columns[name] = frame.quantile(level) if len(frame) > 1 else columns["sd"]
        return self._marked(pd.DataFrame(columns).set_axis(index))

    def _marked[T: (pd.DataFrame, pd.Series)](self, table: T) -> T:
        table.attrs["doubts"] = self.doubts
        return table

    def plot(self, kind: str = "classes") -> Figure:
        """``"classes"`` as profiles and as points, or standardised ``"loadings"``."""
        from .plots import plot_classes, plot_loadings

        if kind not in ("classes", "loadings"):
            raise unknown("plot", kind, ("classes", "loadings"))
        if kind == "classes":
            return plot_classes(self.completed, self.probabilities, self.means(), self.doubts)
        return plot_loadings(self.loadings(standardised=True), sorted({*self.labels}), self.doubts)

    @property
    def heading(self) -> str:
        return f"{self.title} on {len(self.problem.observed):,} rows"

    def _tables(self) -> dict[str, Table]:
        return {"classes": Table.of(self.summary(), ".3f")}


def figures(fit: Fit) -> list[Drawing]:
    return [
        (lambda: clusters(fit).plot(), "The classes, and the rows in each."),
        (lambda: clusters(fit).plot("loadings"), "Varimax loadings."),
    ] * isinstance(fit.problem, Classifies)


def clusters(result: Fit | MaximumLikelihood) -> Clusters:
    """Read a mixture's fit, or its maximum likelihood, as :class:`Clusters`.

    Parameters
    ----------
    result
        A fit or maximum-likelihood estimate of :class:`FactorMixture`.

    Returns
    -------
    Clusters
        Each row's class and probabilities, and each class's profile.
    """
    problem = getattr(result, "problem", None)
    if not isinstance(result, Fit | MaximumLikelihood) or not isinstance(problem, Classifies):
        raise InputError(
            "clusters needs the result of eb.fit or eb.maximum_likelihood for an eb.FactorMixture."
        )
    name = result.problem.model.name
    if isinstance(result, Fit):
        return Clusters(problem, np.concatenate(result.values), name, result.doubts, result.remarks)
    return Clusters(problem, result.parameters.to_numpy()[None], name, result.doubts)


def _spaced(size: int, most: int) -> Array:
    return np.arange(min(size, most)) * size // min(size, most)


def _product(coords: Any) -> pd.MultiIndex:
    return pd.MultiIndex.from_product(list(coords.values()), names=list(coords))
