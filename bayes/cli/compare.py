"""``econbayes compare`` and ``econbayes demo``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as o

Models = Annotated[
    list[str] | None,
    Option(metavar="NAME", help='A rival, such as sv or "garch(p=2)". Repeat for each.'),
]
Folder = Annotated[Path | None, Option(metavar="FOLDER", help="Save the results here.")]


def compare(
    file: o.File,
    column: o.Column = None,
    model: Models = None,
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
    output: Folder = None,
) -> None:
    """Rank rival models by marginal likelihood.

    With no --model: sv, garch, stur-g-sv, stur-l-sv, bilinear and random-walk.
    """
    from ...models import registry
    from .. import ranking
    from ..reading.table import read
    from .inputs import data_for
    from .outputs import print_json, ranking_object

    offered = {"formula": formula, "selection": selection, "priors": priors}
    rivals = {name: registry.build(name, **offered) for name in model or registry.DEFAULT_RIVALS}
    data = data_for(next(iter(rivals.values())), read(file), column, kind)
    if output:
        output.mkdir(parents=True, exist_ok=True)
    result = ranking.compare(
        rivals, data, engine=engine.value, draws=draws, tune=tune, chains=chains, cores=cores,
        seed=seed,
    )  # fmt: skip
    if as_json:
        print_json(ranking_object(result))
    else:
        print(result)
    if output:
        result.save(output / "ranking.nc")


def demo(seed: o.Seed = 1, as_json: o.Json = False, output: Folder = None) -> None:
    """Rank six models on the zloty price of the euro, 2006 to 2009 (ECB rates)."""
    from .. import datasets

    compare(datasets.path("pln"), "EUR", seed=seed, as_json=as_json, output=output)


COMMANDS = (compare, demo)
