"""Rank the same rivals on many series, without losing finished work."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from econbayes.bayes.evidence.estimate import check_options
from econbayes.bayes.inference.binding import require_model
from econbayes.bayes.inference.engines import ENGINES
from econbayes.bayes.reading.names import find_column
from econbayes.bayes.runtime.text_safety import printable
from econbayes.bayes.runtime.threads import core_count, settle_seed
from econbayes.models.core import errors
from econbayes.models.core.contract import Model
from econbayes.models.core.data.tables import as_table
from econbayes.models.core.errors import DataWarning, InputError, require_count, unknown, warn
from ..compare import by_name
from . import workers
from .folder import Folder
from .job import Job, Record
from .outcome import Batch

_KINDS = ("prices", "levels", "returns")


def compare_many(
    models: Mapping[str, Model] | Sequence[Model],
    table: pd.DataFrame,
    *,
    columns: Sequence[str] | None = None,
    kind: str = "prices",
    output: str | PathLike[str] | None = None,
    seed: int | None = None,
    engine: str = "gibbs",
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    method: str = "auto",
    target_se: float | None = 0.1,
    cores: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Batch:
    """:func:`compare` on each column of a table. A series that fails does not stop the rest.

    Each result is the one that ``compare`` gives for that series alone with the same seed.

    Parameters
    ----------
    models
        The rivals, by name.
    table
        A series in each column.
    columns
        The series, by default every column of numbers that is not a model's regressor.
    kind
        What they hold: ``"prices"``, ``"levels"`` or ``"returns"``.
    output
        A folder for each ranking as it finishes, and then ``summary.csv``. A later run there
        redoes only what is missing, damaged or changed. Without a ``seed`` it keeps the last one.
    seed, engine, draws, tune, chains, method, target_se, progress
        As in :func:`compare`.
    cores, scheduler
        The number of local processes, or the address of a Dask scheduler to use instead.

    Returns
    -------
    Batch
        A ranking for each column, and the error of any that failed.

    Examples
    --------
    >>> rates = eb.datasets.load("pln")
    >>> batch = eb.compare_many([eb.RandomWalk()], rates, seed=1, cores=1, progress=False)
    >>> batch.table["observations"].droplevel("name").to_dict()
    {'CHF': 1021, 'EUR': 1021, 'GBP': 1021}
    """
    rivals, table, cores = _series_models(models), as_table(table), core_count(cores)
    regressors = regressors_for(rivals.values(), table)
    names = _chosen(table, columns, [] if regressors is None else list(regressors.columns))
    settings: dict[str, Any] = {"engine": engine, "draws": draws, "tune": tune, "chains": chains}
    settings |= {"method": method, "target_se": target_se}
    _check(kind, settings)
    folder = None if output is None else Folder(Path(output).expanduser(), list(table.columns))
    with folder.claimed() if folder else nullcontext():
        settings["seed"] = folder.seed(seed) if folder else settle_seed(seed)

        def job(name: str) -> Job:
            return Job(table[name], regressors, kind, rivals, settings, keep=folder is not None)

        records = {n: r for n in names if folder and (r := folder.finished(job(n)))}
        resumed, waiting = tuple(records), [name for name in names if name not in records]
        alone = len(names) == 1
        if progress and resumed:
            _say(f"Resuming: {len(resumed):,} of {len(names):,} series are finished already.")
        for name in resumed:
            _repeat_warnings(name, records[name], alone)
        jobs = (folder.with_earlier_work(job(n)) if folder else job(n) for n in waiting)
        if scheduler and waiting:
            results = workers.on_cluster(jobs, scheduler, progress)
        else:
            results = workers.on_cores(jobs, len(waiting), cores, progress)
        with closing(results):
            for finished, done in results:
                name = str(finished.values.name)
                if folder:
                    folder.store(name, done)
                records[name] = done.record
                if progress and not alone:
                    state = "failed" if "error" in done.record else "finished"
                    _say(f"[{len(records)}/{len(names)}] {name} {state}")
                _repeat_warnings(name, done.record, alone)
        files = {n: folder.file(n) for n in names if folder and "error" not in records[n]}
        batch = Batch({name: records[name] for name in names}, files, resumed, settings["seed"])
        if folder:
            folder.store_summary(batch.table)
    return batch


def _series_models(models: Mapping[str, Model] | Sequence[Model]) -> dict[str, Model]:
    named: dict[str, Any] = by_name(models)
    for model in named.values():
        require_model(model)
        if model.takes in ("table", "several"):
            raise InputError(f"{model.name} takes a whole table, not a series. Use eb.compare.")
    return named


def numeric_columns(table: pd.DataFrame) -> list[str]:
    """The columns that hold any number. One with stray text counts, so that it gets reported."""
    return [
        str(name)
        for name, column in table.items()
        if (column.dtype.kind in "iuf" and column.notna().any())
        or (column.dtype == object and any(isinstance(c, float | int) for c in column.dropna()))
    ]


def series_columns(table: pd.DataFrame) -> list[str]:
    """The columns of numbers, less the years and months that the reader made the dates of."""
    parts = json.loads(table.attrs.get("date_parts", "[]"))
    return [name for name in numeric_columns(table) if name not in parts]


def regressors_for(models: Iterable[Model], table: pd.DataFrame) -> pd.DataFrame | None:
    """The columns that models of a series name as regressors, spelt as they spell them."""
    names = list(dict.fromkeys(name for model in models for name in getattr(model, "columns", ())))
    columns = [find_column(table, name) for name in names]
    return table[columns].set_axis(names, axis=1) if names else None


def _chosen(table: pd.DataFrame, columns: Sequence[str] | None, regressors: list[str]) -> list[str]:
    if columns is None:
        table = table.drop(columns=[find_column(table, name) for name in regressors])
        names, numeric = series_columns(table), numeric_columns(table)
        if others := [repr(name) for name in table.columns.difference(numeric, sort=False)]:
            warn(f"Left out the columns without numbers: {', '.join(others)}.", DataWarning)
    else:
        wanted = [columns] if isinstance(columns, str) else columns
        names = list(dict.fromkeys(find_column(table, str(name)) for name in wanted))
    if not names:
        raise InputError("There is no column of numbers to model. Check the table.")
    return names


def _check(kind: str, settings: dict[str, Any]) -> None:
    """Refuse once what would fail for every series."""
    if kind not in _KINDS:
        raise unknown("kind of series", kind, _KINDS)
    if settings["engine"] not in ENGINES:
        raise unknown("engine", settings["engine"], ENGINES)
    check_options(settings["method"], target_se=settings["target_se"])
    for name, least in (("draws", 1), ("tune", 0), ("chains", 1)):
        if settings[name] is not None:
            require_count(name, settings[name], least)
            settings[name] = int(settings[name])


def _repeat_warnings(name: str, record: Record, alone: bool) -> None:
    known = {kind.__name__: kind for kind in errors.EconbayesWarning.__subclasses__()}
    for category, message in record.get("warnings", ()):
        text = message if alone else f"{name}: {message}"
        warn(printable(text), known.get(category, errors.EconbayesWarning))
    if "error" in record and not alone:
        warn(printable(f"{name} was not ranked: {record['error']}"), DataWarning)


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
