"""Rank a grid of models, by evidence or by an information criterion."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from econbayes.models.core.capabilities import Check
from econbayes.models.core.contract import Model, Problem
from econbayes.models.core.data.series import Data
from econbayes.models.core.errors import ConvergenceWarning, DataWarning, InputError, unknown, warn
from ..display.blocks import Axes, Figure
from ..display.tables import Table
from ..display.text import text
from ..evidence.estimate import estimate
from ..inference.binding import require_model
from ..inference.fitting import sample
from ..inference.maximum_likelihood import MaximumLikelihood, maximise
from ..results.evidence import Evidence, require_same_observations
from ..results.fit import Fit
from ..results.result import Result
from ..runtime.progress import Advance, progress_bar
from ..runtime.threads import core_count, run_all, seed_for, serial_algebra, settle_seed
from .compare import bind_all, by_name
from .footing import levels, on_one_footing
from .ranking import Ranking

CRITERIA = ("evidence", "AIC", "BIC", "CAIC", "ICL-BIC")
_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class GridRanking(Result):
    """Models in order of one measure, the best first.

    Attributes
    ----------
    table
        By name: the settings in which the models differ, the measures, and ``reliable``.
    result
        The best model's fit, or its maximum likelihood if ranked by a criterion.
    doubts
        By name, for the models that are not reliable.
    ranking
        If ranked by evidence, the :class:`Ranking` with its Bayes factors, to save or report.
    """

    by: str
    table: pd.DataFrame
    models: Mapping[str, Model]
    result: Fit | MaximumLikelihood
    doubts: Mapping[str, tuple[str, ...]]
    ranking: Ranking | None
    seed: int

    @property
    def best(self) -> str:
        return str(self.table.index[0])

    @property
    def model(self) -> Model:
        """The best one."""
        return self.models[self.best]

    @property
    def observations(self) -> int:
        return len(self.result.problem.observed)

    @property
    def conclusion(self) -> str:
        if self.ranking:
            return self.ranking.conclusion
        sound = self.table.loc[self.table["reliable"], self.by]
        margin = f", by {sound.iloc[1] - sound.iloc[0]:.1f}" if len(sound) > 1 else ""
        caution = " Maxima that are unreliable are ranked last." * bool(self.doubts)
        return f"{self.by} chooses {self.best}{margin}.{caution}"

    def plot(self, ax: Axes | None = None) -> Figure:
        """How far the leading models fall behind the best."""
        from ..display.plots.ranking import plot_grid

        return plot_grid(self.table, self.by, self.doubts.get(self.best, ()), ax)

    def __repr__(self) -> str:
        return self.text(_SHOWN)

    @property
    def heading(self) -> str:
        return f"{len(self.table)} models ranked by {self.by} on {self.observations:,} observations"

    def text(self, most: int | None = None) -> str:
        """The table of the leading ``most`` models, or of all, with the verdict and the doubts."""
        cells = self._tables()["ranking"].cells.head(most or len(self.table))
        notes = [f"{n} is unreliable: {self.doubts[n][0]}" for n in cells.index if n in self.doubts]
        notes += (
            [f"... and {rest} more in .table"] if (rest := len(self.table) - len(cells)) else []
        )
        settings = list(_settings(self.models))
        shown = Table(cells.set_index(settings) if settings else cells)
        return text(self.heading, [shown], [self.conclusion, *notes])

    def _tables(self) -> dict[str, Table]:
        table = Table.of(self.table, ".2f", se=".3f", probability=".3g")
        return {"ranking": table.hiding("tied_with", "probability_se", "prior_probability")}


def select(
    models: Mapping[str, Model] | Iterable[Model],
    data: Data,
    *,
    by: str = "evidence",
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    progress: bool = True,
) -> GridRanking:
    """Rank many models, such as ``eb.FactorMixture.grid([1, 2, 3], [1, 2])``, on one table.

    ``by`` is ``"evidence"``, or a criterion at the maximum likelihood: ``"AIC"``, ``"BIC"``,
    ``"CAIC"`` or, for mixtures, ``"ICL-BIC"``. Only the best model's draws are kept, so that a
    large grid fits in memory.

    Parameters
    ----------
    models, data
        The rivals, and their table.
    by
        What ranks them.
    seed, draws, tune, chains, cores, progress
        As in :func:`fit`.

    Returns
    -------
    GridRanking
        The table of all models, and the best one's fit.
    """
    by = {name.lower(): name for name in CRITERIA}.get(str(by).lower(), by)
    if by not in CRITERIA:
        raise unknown("measure", by, CRITERIA)
    named, seed = _named(models), settle_seed(seed)
    problems = bind_all(named, data)
    require_rivals = levels if by == "evidence" else require_same_observations
    require_rivals({name: problem.observed for name, problem in problems.items()})
    for name, problem in problems.items() if by == "evidence" else ():
        problem.space.require_proper(f"The marginal likelihood of {name}")
    for note in dict.fromkeys(note for problem in problems.values() for note in problem.notes):
        warn(note, DataWarning)
    # By name, so that a model's result does not depend on the rest of the grid.
    seeds = {name: seed_for(seed, name) for name in named}
    scored: Mapping[str, Evidence | MaximumLikelihood]
    result: Fit | MaximumLikelihood
    with serial_algebra(), progress_bar(f"Ranking by {by}", len(named), progress) as advance:
        if by == "evidence":
            sizes = {"draws": draws, "tune": tune, "chains": chains}
            ranking = _by_evidence(problems, seeds, sizes, core_count(cores), advance)
            ranking = dataclasses.replace(ranking, seed=seed)
            scored, table, result = ranking.evidences, ranking.table, ranking.fits[ranking.best]
        else:
            scored = maxima = _maxima(problems, seeds, by, core_count(cores), advance)
            ranking = None
            table = _criteria(maxima).sort_values(["reliable", by], ascending=[False, True])
            result = maxima[table.index[0]]
    doubts = {name: scored[name].doubts for name in table.index if scored[name].doubts}
    if doubts:
        first = next(iter(doubts))
        count = f"{len(doubts)} of {len(named)} models are marked unreliable"
        warn(f"{count}. The highest is {first}: {doubts[first][0]}", ConvergenceWarning)
    table = _settings(named).loc[table.index].join(table)
    return GridRanking(by, table, named, result, doubts, ranking, seed)


def _named(models: Any) -> dict[str, Model]:
    if isinstance(models, Iterable) and not isinstance(models, Mapping | pd.DataFrame | str):
        models = list(models)
    if not isinstance(models, Mapping | list) or not models:
        raise InputError(
            "select needs models first, such as eb.FactorMixture.grid([1, 2], [1, 2])."
        )
    for model in models.values() if isinstance(models, Mapping) else models:
        require_model(model)
    return by_name(models)  # type: ignore[return-value]


def _settings(models: Mapping[str, Model]) -> pd.DataFrame:
    """The plain arguments of models of one class, if they tell the models apart."""
    first, index = next(iter(models.values())), pd.Index(list(models), name="name")
    if any(type(model) is not type(first) for model in models.values()):
        return pd.DataFrame(index=index)
    names = [each.name for each in dataclasses.fields(first) if not each.kw_only]
    given = {name: [getattr(model, name) for model in models.values()] for name in names}
    plain = {n: x for n, x in given.items() if all(isinstance(v, int | float | str) for v in x)}
    table = pd.DataFrame(plain, index)
    return table if plain and not table.duplicated().any() else table[[]]


def _by_evidence(
    problems: Mapping[str, Problem],
    seeds: Mapping[str, int],
    sizes: Any,
    cores: int,
    advance: Advance,
) -> Ranking:
    evidences: dict[str, Evidence] = {}
    scores = dict.fromkeys(problems, 0.0)
    for name, level in levels({n: problem.observed for n, problem in problems.items()}).items():
        scores[name] = level.log_jacobian
    for name, problem in problems.items():
        shared: dict[str, Any] = {"seed": seeds[name], "cores": cores, "progress": False}
        fit = sample(problem, **sizes, **shared)
        evidences[name] = estimate(fit, **shared)
        scores[name] += evidences[name].log_evidence
        if max(evidences, key=scores.__getitem__) == name:
            kept = {name: fit}
        advance(1)
    return Ranking(on_one_footing(evidences, problems), kept)


def _maxima(
    problems: Mapping[str, Problem], seeds: Mapping[str, int], by: str, cores: int, advance: Advance
) -> dict[str, MaximumLikelihood]:
    def work(name: str, check: Check) -> MaximumLikelihood:
        maximum = maximise(problems[name], seeds[name])
        if by not in maximum.criteria:
            raise InputError(f"{name} has no {by}. Rank by one of {', '.join(maximum.criteria)}.")
        advance(1)
        return maximum

    return dict(zip(problems, run_all(work, list(problems), cores), strict=True))


def _criteria(maxima: Mapping[str, MaximumLikelihood]) -> pd.DataFrame:
    rows = [
        {"log_likelihood": maximum.log_likelihood, "parameters": maximum.problem.degrees_of_freedom}
        | {name: maximum.criteria[name] for name in CRITERIA if name in maximum.criteria}
        | {"reliable": maximum.reliable}
        for maximum in maxima.values()
    ]
    return pd.DataFrame(rows, pd.Index(list(maxima), name="name"))
