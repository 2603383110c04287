"""What ``--effects`` adds to ``econbayes fit`` and ``econbayes compare``."""

from collections.abc import Mapping

import pandas as pd

from econbayes.bayes.display.tables import Table
from econbayes.bayes.display.text import text
from econbayes.bayes.results.fit import Fit
from econbayes.models.core.contract import Model
from econbayes.models.core.errors import InputError
from .marginal import effects
from .quantity import quantities_of

OPTION = "effects"


def check(models: Mapping[str, Model], data: pd.DataFrame, on: str) -> list[str]:
    able, refusals = [], []
    for name, model in models.items():
        problem = model.bind(data)
        try:
            quantities_of(problem, on, 1)
            able.append(name)
        except InputError as refusal:
            refusals.append(refusal)
    if not able:
        raise refusals[0]
    return able


def supplement(name: str, fit: Fit, on: str) -> tuple[dict[str, object], str]:
    table, title = effects(fit, on=on), f"Marginal effects ({on}) in {name}"
    shown = text(title, [Table.of(table).hiding("50%")], [f"Unreliable: {d}" for d in fit.doubts])
    return {"effects_on": on, "effects": table.rename(str).to_dict("index")}, f"\n\n{shown}"
