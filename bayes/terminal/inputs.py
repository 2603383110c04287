"""From a table and the options to the models, and to the data that they take."""

import dataclasses
import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from econbayes.models import registry
from econbayes.models.core.contract import Model, taken_by
from econbayes.models.core.data import series
from econbayes.models.core.data.series import Prepared
from econbayes.models.core.errors import InputError
from ..comparison.batch.many import regressors_for, series_columns
from ..reading.names import find_column, folded
from ..storage.atomic import require_writable as require_writable
from .advice import RUNNING


def rivals_from(
    texts: Sequence[str], formulas: Sequence[str], selections: Sequence[str], priors: str | None
) -> dict[str, Model]:
    """Each model with each formula that it can take, under a name that tells it from the rest."""
    rivals: dict[str, Model] = {}
    for text in texts:
        variants: list[tuple[Model, dict[str, str]]] = []
        for formula, selection in itertools.product(formulas or [""], selections or [""]):
            offered = {"formula": formula, "selection": selection}
            model = registry.build(
                text, priors=priors, **{k: v or None for k, v in offered.items()}
            )
            for each in dataclasses.fields(model):
                RUNNING.arguments.setdefault(each.name, text.partition("(")[0].strip())
            if all(model != other for other, _ in variants):
                variants.append((model, offered))
        varying = [k for k in ("formula", "selection") if len({o[k] for _, o in variants}) > 1]
        for model, offered in variants:
            name = f"{text}: {' | '.join(offered[key] for key in varying)}" if varying else text
            numbered = (f"{name} #{count}" for count in itertools.count(2))
            rivals[next(n for n in itertools.chain([name], numbered) if n not in rivals)] = model
    for option, given in (("formula", formulas), ("selection", selections)):
        if given and not any(hasattr(model, option) for model in rivals.values()):
            raise InputError(
                f"--{option} does not apply to {', '.join(texts)}. Leave it out, or choose a "
                "model of a table, such as --model regression, tobit or selection."
            )
    return rivals


def kind_of_data(models: Collection[Model], formula: bool = False) -> str:
    """Models that take either get the table if a formula was given, and else a series."""
    if (kind := taken_by(models)) != "either":
        return kind
    usual = all(getattr(m, "formula", "") == getattr(type(m), "formula", "") for m in models)
    return "series" if usual and not formula else "table"


def data_for(model: Model, table: pd.DataFrame, column: str | None, kind: str) -> Prepared:
    """The whole table, or one column declared as prices, levels or returns."""
    if kind_of_data([model]) == "table":
        return table_for([model], table, [column] if column else [])
    values = table[series_column(table, column)]
    return getattr(series, kind)(values, regressors=regressors_for([model], table))


def several_series(table: pd.DataFrame, columns: Sequence[str], kind: str) -> Prepared:
    """Those columns, or all that hold numbers, declared as prices, levels or returns."""
    every = not columns or (list(columns) == ["all"] and "all" not in table.columns.str.lower())
    names = series_columns(table) if every else [find_column(table, name) for name in columns]
    if not names:
        raise InputError("There is no column of numbers to model. Check the file.")
    if len(set(names)) < len(names):
        raise InputError(f"--column names {max(names, key=names.count)!r} twice. Give it once.")
    return getattr(series, kind)(table[names])


def portfolio(texts: Sequence[str] | None, table: pd.DataFrame) -> dict[str, float] | None:
    """Weights by column, from texts such as ``EUR=0.5``."""
    weights = {}
    for text in (part for each in texts or () for part in re.split(r"[;,]\s*(?=[^;,]*=)", each)):
        name, _, number = text.rpartition("=")
        try:
            weights[find_column(table, name)] = float(number)
        except ValueError as error:
            cause = error if name and isinstance(error, InputError) else "Write it as EUR=0.5."
            raise InputError(f"Cannot read the weight {text!r}. {cause}") from None
    return weights or None


def series_column(table: pd.DataFrame, column: str | None) -> str:
    """The column that was asked for, or else the only one of numbers."""
    if column is not None:
        return find_column(table, column)
    if len(numeric := series_columns(table)) != 1:
        listed = (", ".join(numeric[:20]) or "none") + ", ..." * (len(numeric) > 20)
        raise InputError(f"Choose a series with --column. The numeric columns are: {listed}.")
    return numeric[0]


def require_apart(output: Path | None, *sources: Path | None) -> None:
    for file in sources:
        if output and file and output.exists() and file.exists() and output.samefile(file):
            raise InputError(f"--output would overwrite the data in {file}. Choose another path.")


def table_for(models: Iterable[Model], table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The table, with each column spelt as the models' formulas spell it."""
    if columns:
        table = table[list(dict.fromkeys(find_column(table, name) for name in columns))]
    settings = [getattr(model, f.name) for model in models for f in dataclasses.fields(model)]
    formulas = " ".join(text for text in _texts(settings) if "~" in text or "=" in text)
    matches = re.findall(r"`([^`]+)`|\b([^\W\d][\w.]*+)(?!\s*\()", formulas)
    written = dict.fromkeys(quoted or bare for quoted, bare in matches)
    spellings = {}
    for name in (name for name in written if name not in table):
        alike = [c for c in table if folded(c) == folded(name)]
        alike = alike or [c for c in table if re.sub("^10*", "", folded(c)) == folded(name)]
        if len(alike) == 1 and alike[0] not in written:
            spellings[alike[0]] = name
    return table.rename(columns=spellings)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple | Mapping):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(each)
