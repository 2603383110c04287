"""Rankings of regions, or of anything else, by their distance from a common ideal point."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.inference.calibration import as_draws, new_inputs, present
from econbayes.bayes.results.prior_draws import PriorDraws
from econbayes.bayes.storage import values
from econbayes.models.composite import layout, measure
from econbayes.models.core.errors import InputError, require_count, unknown
from econbayes.models.core.priors.uncertain import (
    ANY,
    NON_NEGATIVE,
    Drawn,
    Inputs,
    Uncertain,
    text_of,
)
from econbayes.samplers.numerics.compilation import Array


@dataclass(frozen=True, eq=False, repr=False)
class CompositeRanking(PriorDraws):
    """The result of :func:`composite_ranking`: draws of ``score``, ``rank`` and ``area_score``.

    Without priors there is one draw. With them, the attributes describe the mean scores.
    """

    _inputs: Inputs = field(kw_only=True)
    _panel: layout.Panel = field(kw_only=True)
    _areas: pd.Index = field(kw_only=True)

    @property
    def scores(self) -> pd.Series:
        """By row, from 0 at the anti-ideal to 1 at the ideal."""
        return pd.Series(self._draws("score").mean(axis=0), self._panel.rows, name="score")

    @property
    def ranks(self) -> pd.Series:
        """By row, within its period. The best is 1, and ties share the better rank."""
        return pd.Series(self._rank(self.scores), self._panel.rows, name="rank")

    @property
    def classes(self) -> pd.Series:
        """By row, one of five classes of width 0.2."""
        places = measure.classify(self.scores.to_numpy())
        classes = pd.Categorical.from_codes(places, measure.CLASSES, ordered=True)
        return pd.Series(classes, self._panel.rows, name="class")

    @property
    def area_scores(self) -> pd.DataFrame:
        return pd.DataFrame(self._draws("area_score").mean(axis=0), self._panel.rows, self._areas)

    @property
    def area_ranks(self) -> pd.DataFrame:
        return pd.DataFrame(self._rank(self.area_scores), self._panel.rows, self._areas)

    def rank_probabilities(self) -> pd.DataFrame:
        """By row, the probability of each rank within its period."""
        most = max(len(rows) for rows in self._panel.periods.values())
        return self._frequencies(self._draws("rank") - 1, pd.RangeIndex(1, most + 1, name="rank"))

    def class_probabilities(self) -> pd.DataFrame:
        """By row, the probability of each class."""
        places = measure.classify(self._draws("score"))
        return self._frequencies(places, pd.Index(measure.CLASSES, name="class"))

    def changes(self, first: Hashable = None, last: Hashable = None) -> pd.DataFrame | PriorDraws:
        """By unit, the changes between two periods, which are by default the outermost.

        A positive ``rank_change`` is an improvement. ``rise`` flags a higher score, and
        ``progress`` one higher by 0.2 or more; over draws their means are probabilities.
        """
        units, before, after = self._panel.pair(first, last)
        scores, ranks = self._draws("score"), self._draws("rank")
        change = measure.settled(scores[:, after] - scores[:, before])
        columns = {"score_change": change, "rank_change": ranks[:, before] - ranks[:, after]}
        columns |= {"rise": change > 0, "progress": change >= measure.PROGRESS}
        results = {name: (("unit",), value) for name, value in columns.items()}
        return present(self._inputs, "Changes", results, {"unit": units}, shown=list(columns)[:2])

    def profile(
        self, first: Hashable = None, last: Hashable = None, *, extremes: int = 0
    ) -> pd.DataFrame:
        """By unit and area, whether it is a strength, limitation, opportunity or threat.

        These are a last score of at least 0.6 or at most 0.4, a rise of 0.2 and a fall of 0.1.
        The ``extremes`` best, worst, fastest rising and fastest falling units of each area count
        too; the source's table takes 3. Under priors the cells are probabilities.
        """
        require_count("extremes", extremes, 0)
        units, before, after = self._panel.pair(first, last)
        scores = self._draws("area_score")
        profile = measure.profile(scores[:, before], scores[:, after], extremes)
        columns = {n: f.mean(axis=0) if self.priors else f[0] for n, f in profile.items()}
        stacked = {n: pd.DataFrame(c, units, self._areas).stack() for n, c in columns.items()}
        return self._marked(pd.DataFrame(stacked))

    @np.errstate(all="ignore")
    def cohesion(self) -> pd.DataFrame | PriorDraws:
        """By area and period: the lowest, median and highest score, and their ``cv`` in percent."""
        areas, scores = self._with_overall()
        periods = self._panel.periods
        each = [measure.spread(scores[:, rows]) for rows in periods.values()]
        stacked = {name: np.stack([e[name] for e in each], axis=2) for name in each[0]}
        results = {n: (("group",), s.reshape(len(s), -1)) for n, s in stacked.items()}
        groups = pd.MultiIndex.from_product([areas, list(periods)], names=["area", "period"])
        return present(self._inputs, "Cohesion", results, {"group": groups}, shown=["cv"])

    @np.errstate(all="ignore")
    def correlation(self, first: Hashable = None, last: Hashable = None) -> Any:
        """By area, Pearson's correlation between two periods' ``scores``, and their ``ranks``."""
        _, before, after = self._panel.pair(first, last)
        areas, scores = self._with_overall()
        ranks = measure.rank(scores, [before, after])
        results = {
            name: (("area",), measure.correlation(values[:, before], values[:, after]))
            for name, values in (("scores", scores), ("ranks", ranks))
        }
        return present(self._inputs, "Correlation between periods", results, {"area": areas})

    def plot(
        self, names: str | Sequence[str] = (), probability: float = 0.9, *, period: Hashable = None
    ) -> Figure:
        """One period's scores, by default the last's, and under priors the ranks' probabilities."""
        from econbayes.bayes.display.plots.calibrated import plot_scores

        if names:
            return super().plot(names, probability)
        periods = self._panel.periods
        if period is not None and period not in periods:
            raise unknown("period", period, periods)
        rows = periods[list(periods)[-1] if period is None else period]
        rows = rows[np.argsort(-self.scores.to_numpy()[rows], kind="stable")]
        labels = [text_of(label) for label in self._panel.rows[rows]]
        scores = self.band("score", probability).iloc[rows].set_axis(labels)
        ranks = self.rank_probabilities().iloc[rows] if self.priors else None
        return plot_scores(scores, ranks, self.doubts)

    def __repr__(self) -> str:
        table, title = pd.concat([self.scores, self.ranks, self.classes], axis=1), self.title
        if self.priors:
            title += f": {self.settings['draws']:,} draws (seed {self.settings['seed']})"
            for name in ("score", "rank"):
                ends = np.quantile(self._draws(name), [0.05, 0.95], axis=0, method="nearest")
                table[f"{name} 5%"], table[f"{name} 95%"] = ends
        ranks = self.ranks.to_numpy()
        order = [r[np.argsort(ranks[r], kind="stable")] for r in self._panel.periods.values()]
        body = table.iloc[np.concatenate(order)].to_string(float_format="%.3f", max_rows=60)
        return "\n\n".join([title, body, *self._notes()])

    def _to_tree(self) -> xr.DataTree:
        tree, inputs = super()._to_tree(), (self._inputs.draws, self._inputs.seed)
        parts = {"panel": self._panel, "areas": self._areas, "drawn": self._inputs.drawn}
        tree["source"] = values.encode(parts | {"inputs": inputs})
        return tree

    @classmethod
    def _from_tree(cls, tree: xr.DataTree) -> "CompositeRanking":
        parts = values.decode(tree.children["source"])
        inputs = Inputs(*parts["inputs"])
        inputs.drawn.update({name: Drawn(*each) for name, each in parts["drawn"].items()})
        return _composite(
            super()._from_tree(tree), inputs, layout.Panel(*parts["panel"]), parts["areas"]
        )

    def _draws(self, name: str) -> Array:
        return self.idata["posterior"][name].to_numpy()[0]

    def _rank(self, scores: pd.Series | pd.DataFrame) -> Array:
        return measure.rank(scores.to_numpy()[None], list(self._panel.periods.values()))[0]

    def _with_overall(self) -> tuple[pd.Index, Array]:
        if list(self._areas) == ["overall"]:
            return self._areas, self._draws("area_score")
        scores = np.dstack([self._draws("area_score"), self._draws("score")])
        return pd.Index([*self._areas, "overall"], name="area"), scores

    def _frequencies(self, places: Array, labels: pd.Index) -> pd.DataFrame:
        counts = np.array([np.bincount(column, minlength=len(labels)) for column in places.T])
        return self._marked(pd.DataFrame(counts / len(places), self._panel.rows, labels))

    def _marked(self, table: pd.DataFrame) -> pd.DataFrame:
        table.attrs["doubts"] = self.doubts
        return table


def composite_ranking(
    table: pd.DataFrame,
    destimulants: Sequence[Hashable] | str = (),
    *,
    areas: Mapping[Hashable, Sequence[Hashable]] | None = None,
    period: Hashable = None,
    weights: Uncertain | None = None,
    bounds: Any = None,
    draws: int = 2000,
    seed: int | None = None,
) -> CompositeRanking:
    """Score rows by 1 − √(mean of (1 − z)²), where z is each indicator rescaled to [0, 1].

    Bal-Domańska and Wilk (2011), Przegląd Statystyczny 58(3-4). All periods share one ideal point,
    so scores can be compared across them. Any cell or weight may be a prior.

    Parameters
    ----------
    table
        A column for each indicator, and a row for each unit, or each unit and period.
    destimulants
        The indicators of which less is better.
    areas
        Each area's indicators. The overall score is then the mean of the areas' scores.
    period
        The column or index level that holds the period. Ranks are within periods.
    weights
        Of the areas, or without areas of the indicators. They are equal by default, and
        ``eb.Dirichlet(5)`` makes them uncertain.
    bounds
        (lowest, highest) for all indicators, or by indicator, in place of the table's extremes.
    draws, seed
        The number of draws from any priors, and their seed.

    Returns
    -------
    CompositeRanking
        Scores and ranks, with their uncertainty.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"income": [1, 2, 3], "poverty": [9, 7, 5]}, index=list("abc"))
    >>> composite_ranking(table, destimulants=["poverty"]).scores.to_dict()
    {'a': 0.0, 'b': 0.5, 'c': 1.0}
    """
    table, panel = layout.read_panel(table, period)
    indicators, members = layout.read_areas(table, areas)
    reversed_ = indicators.isin(layout.names_among("destimulant", destimulants, table.columns))
    low, high = layout.read_bounds(table[indicators], bounds)
    inputs, names = new_inputs(draws, seed), pd.Index(list(members), name="area")
    coords = {"row": panel.rows, "indicator": indicators}
    x = inputs.take("indicators", table[indicators], ANY, coords)
    scaled = measure.closeness(x, np.where(reversed_, high, low), np.where(reversed_, low, high))
    weighted = {"area": names} if areas else {"indicator": indicators}
    w = inputs.take("weights", 1.0 if weights is None else weights, NON_NEGATIVE, weighted)
    if not w.sum(axis=1).all():
        raise InputError("Every weight is zero. Make at least one positive.")
    if inputs.drawn:
        inputs.require_room("the scores", len(table) * (len(members) + 2))
    each = [
        measure.score(scaled[..., places], np.ones((1, places.size)) if areas else w)
        for places in members.values()
    ]
    scores = measure.weighted_mean(np.stack(each, axis=2), w) if areas else each[0]
    results = {
        "score": (("row",), scores),
        "rank": (("row",), measure.rank(scores, list(panel.periods.values()))),
        "area_score": (("row", "area"), np.stack(each, axis=2)),
    }
    drawn = as_draws(
        inputs, "Composite ranking", results, coords | {"area": names}, shown=["score"]
    )
    return _composite(drawn, inputs, panel, names)


def _composite(
    drawn: PriorDraws, inputs: Inputs, panel: layout.Panel, areas: pd.Index
) -> CompositeRanking:
    shared = [getattr(drawn, each.name) for each in fields(drawn)]
    return CompositeRanking(*shared, _inputs=inputs, _panel=panel, _areas=areas)
