"""``econbayes fit``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as o


def fit(
    file: o.File,
    model: Annotated[str, Option(metavar="NAME", help='A model, such as sv or "garch(p=2)".')],
    column: o.Column = None,
    kind: o.Input = o.Kind.prices,
    formula: o.Formula = None,
    selection: o.Selection = None,
    priors: o.Priors = None,
    engine: o.Sampler = o.Engine.gibbs,
    draws: o.Draws = None,
    tune: o.Tune = None,
    chains: o.Chains = 4,
    cores: o.Cores = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
    output: Annotated[Path | None, Option(metavar="FILE.nc", help="Save the fit.")] = None,
) -> None:
    """Fit one model and summarise its posterior."""
    from ...models import registry
    from .. import fitting
    from ..reading.table import read
    from .inputs import data_for, require_writable
    from .outputs import fit_object, print_json

    chosen = registry.build(model, formula=formula, selection=selection, priors=priors)
    data = data_for(chosen, read(file), column, kind)
    require_writable(output)
    result = fitting.fit(
        chosen, data, engine=engine.value, draws=draws, tune=tune, chains=chains, cores=cores,
        seed=seed,
    )  # fmt: skip
    if as_json:
        print_json(fit_object(result))
    else:
        print(result)
    if output:
        result.save(output)


COMMANDS = (fit,)
