"""Python source that repeats a result. Names and labels enter it only as quoted literals."""

from collections.abc import Mapping

import numpy as np

from econbayes.models.core.contract import Model
from econbayes.models.core.data.series import Declared, Prepared, TimeSeries
from econbayes.models.core.errors import InputError
from econbayes.models.core.program.model import ProgramModel
from ..comparison.ranking import Ranking, fits_of
from ..display.blocks import Code
from ..inference.brief import brief_run
from ..results.fit import Fit
from ..runtime.threads import seed_for
from .literals import keywords, literal, table_code

_MOST_CELLS = 500_000  # Of data held in a notebook itself.


def notebook_cells(result: Fit | Ranking) -> list[str | Code]:
    """Cells that make the result from its data; none if these are too large, or too varied."""
    fits = repeatable(result)
    if len(fits) < len(fits_of(result)):
        return []
    # The fit that holds the most: a level serves models of returns, but not the other way round.
    data = max((fit.data for fit in fits.values()), key=_size, default=None)
    if data is None or _size(data) > _MOST_CELLS:
        return []
    if not all(_holds(data, fit.data) for fit in fits.values()):
        return []
    if not _scores_as_before(result, fits, data):
        return []
    return [
        "Edit the data or the models below and run all cells again to see what changes.",
        Code(data_code(data), folded=True),
        Code(model_code({key: fit.model for key, fit in fits.items()})),
        Code(run_code(result, fits, ", progress=False")),
    ]


def repeatable(result: Fit | Ranking) -> dict[str, Fit]:
    """The fits whose models can be written out, which a user's program cannot."""
    return {n: fit for n, fit in fits_of(result).items() if not isinstance(fit.model, ProgramModel)}


def _size(data: Prepared) -> int:
    return int(data.to_frame().size if isinstance(data, Declared) else data.size)


def _holds(whole: Prepared, part: Prepared) -> bool:
    """Rivals share what they explain, but may have had different regressors under one name."""
    if isinstance(whole, Declared) and isinstance(part, Declared):
        if whole.kind != part.kind or not whole.values.equals(part.values):
            return False
        if not (isinstance(whole, TimeSeries) and isinstance(part, TimeSeries)):
            return True
        if part.regressors is None or whole.regressors is None:
            return part.regressors is None
        whole, part = whole.regressors, part.regressors
    if isinstance(whole, Declared) or isinstance(part, Declared):
        return False
    return all(name in whole and whole[name].equals(part[name]) for name in part)


def _scores_as_before(result: Fit | Ranking, fits: Mapping[str, Fit], data: Prepared) -> bool:
    """A rival is scored on the rows that all can use, and alone it might take more."""
    try:
        usable = [fit.model.usable_rows(fit.model.prepare(data)) for fit in fits.values()]
    except InputError:
        return False
    if isinstance(result, Ranking) and _by_one_call(result, fits):
        usable = [np.logical_and.reduce(usable)] * len(fits)
    return all(map(np.array_equal, usable, (fit.problem.rows for fit in fits.values())))


def _by_one_call(ranking: Ranking, fits: Mapping[str, Fit]) -> bool:
    own = all(f.settings["seed"] == seed_for(ranking.seed, name) for name, f in fits.items())
    return own and len(fits) == len(ranking.evidences)


def model_code(models: Mapping[str, Model]) -> str:
    lines = "".join(f"    {literal(name)}: {literal(model)},\n" for name, model in models.items())
    return f"models = {{\n{lines}}}"


def run_code(result: Fit | Ranking, fits: Mapping[str, Fit], extra: str = "") -> str:
    """Statements that make ``fit`` or ``ranking`` from ``models`` and ``data``."""
    calls = {
        name: f"eb.fit(models[{literal(name)}], data, {keywords(fit.settings)}{extra})"
        for name, fit in fits.items()
    }
    if isinstance(result, Fit):
        return f"fit = {calls[result.title]}"
    odds = result.prior_probabilities
    more = f", prior_probabilities={literal(odds)}" if odds else ""
    if _by_one_call(result, fits):
        options = _common_settings(list(fits.values())) | {"seed": result.seed}
        return f"ranking = eb.compare(models, data, {keywords(options)}{more}{extra})"
    observed = f"rivals[{literal(next(iter(fits)))}].problem.observed"
    lines = ["rivals = {}", *(f"rivals[{literal(name)}] = {call}" for name, call in calls.items())]
    for name, e in result.evidences.items():
        if name not in fits:  # Computed elsewhere, so it enters as the numbers that it gave.
            numbers = ", ".join(map(literal, (e.log_evidence, e.se, e.method)))
            doubts = f"tuple({literal(e.doubts)})"
            lines.append(f"rivals[{literal(name)}] = eb.Evidence({numbers}, {observed}, {doubts})")
    last = f"ranking = eb.compare(rivals, seed={literal(result.seed)}{more}{extra})"
    return "\n".join([*lines, last])


def _common_settings(fits: list[Fit]) -> dict[str, object]:
    """The settings on which all fits agree, where they are not simply the defaults."""
    defaults = {}
    for key in ("engine", "draws", "tune", "chains"):
        used = [fit.settings[key] for fit in fits]
        usual = [{"engine": "gibbs", "chains": 4}.get(key) or getattr(f.model, key) for f in fits]
        if len(set(used)) == 1 and used != usual:
            defaults[key] = used[0]
    series = [fit for fit in fits if brief_run(fit.problem, fit.settings["engine"])]
    if series and all(fit.settings["draws"] == fit.model.draws for fit in series):
        defaults["target_se"] = None
    return defaults


def data_code(data: Prepared) -> str:
    """Statements that hold the data themselves, and make ``data``."""
    if isinstance(data, Declared):
        series = f"eb.{type(data).__name__}.from_frame(table, {literal(data.kind)})"
        return f"{table_code(data.to_frame())}\ndata = {series}"
    return f"{table_code(data)}\ndata = table"
