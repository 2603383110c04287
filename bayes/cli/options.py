"""The options that commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Kind(StrEnum):
    prices = "prices"
    levels = "levels"
    returns = "returns"


class Engine(StrEnum):
    gibbs = "gibbs"
    nuts = "nuts"


File = Annotated[Path, Argument(metavar="FILE", help="The data file.")]
Column = Annotated[str | None, Option(metavar="NAME", help="The series to model.")]
Input = Annotated[Kind, Option("--input", help="What the series holds.")]
Priors = Annotated[
    str | None, Option(metavar="NAME", help="A set of priors, such as kwiatkowski2011.")
]
Formula = Annotated[str | None, Option(help='For models of a table, such as "y ~ x1 + x2".')]
Selection = Annotated[str | None, Option(help='The selection equation, such as "works ~ age".')]
Sampler = Annotated[Engine, Option(help="The compiled sampler, or the PyMC program.")]
Seed = Annotated[int | None, Option(min=0, metavar="N", help="Makes the run repeatable.")]
Draws = Annotated[int | None, Option(min=1, metavar="N", help="Kept draws a chain.")]
Tune = Annotated[int | None, Option(min=0, metavar="N", help="Warm-up sweeps a chain.")]
Chains = Annotated[int, Option(min=1, metavar="N", help="The number of chains.")]
Cores = Annotated[int | None, Option(min=1, metavar="N", help="Cores to use.  [default: all]")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
