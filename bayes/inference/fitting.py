"""Draw from a model's posterior."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from econbayes.models.core.arguments import advising
from econbayes.models.core.capabilities import Check
from econbayes.models.core.contract import Labelled, Model, Problem
from econbayes.models.core.data.series import Data, Declared, data_doubts
from econbayes.models.core.errors import (
    ConvergenceWarning,
    DataWarning,
    InputError,
    require_count,
    warn,
)
from econbayes.models.core.gibbs.sampler import Gibbs
from econbayes.models.core.gibbs.state import Row
from econbayes.models.core.priors.parameters import Values
from econbayes.models.core.program.model import ProgramProblem
from econbayes.models.core.program.scheme import ProgramScheme
from econbayes.models.core.published import Published
from econbayes.models.core.symbolic import Program
from econbayes.samplers.mcmc.chain import Draws
from econbayes.samplers.numerics.compilation import Array
from ..results.diagnostics import convergence_doubts, thinned
from ..results.fit import Fit
from ..runtime.progress import progress_bar
from ..runtime.threads import core_count, run_all, serial_algebra, settle_seed
from .binding import bind_with_engine, scheme_of
from .checking.check import brief_doubts
from .engines import ENGINES, chains_of, combine, gibbs, survey_sweeps
from .sweeping import Swept, run_sweeps

type Start = Values | Sequence[Values] | None

_LATENT_DRAWS = 250  # A chain, unless these would pass _LATENT_NUMBERS in all chains.
_LATENT_NUMBERS = 4_000_000
_STEPS = {"gibbs": "the family's own compiled sampler", "nuts": "NUTS, by nutpie"}
_MOST_CHAINS = 1000
_MOST_BYTES = 8 * 2**30


@advising
def fit(
    model: Model | Program,
    data: Data | None = None,
    *,
    engine: str | Gibbs = "gibbs",
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    seed: int | None = None,
    start: Start = None,
    latent_draws: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Fit:
    """Sample the posterior of ``model`` given ``data``, or of a ``pm.Model``, which holds its own.

    Parameters
    ----------
    model, data
        A model, and what it explains: a table, or :func:`prices`, :func:`levels` or
        :func:`returns`.
    engine
        ``"gibbs"`` for the family's fastest exact sampler, or for steps built from a program, whose
        Gaussian states get the path sampler;
        ``"classic"`` for the family's published Gibbs sampler; ``"nuts"`` for the PyMC program
        under nutpie; or your own :class:`Gibbs`. An interrupt of blocks keeps the draws so far.
    draws, tune
        Kept draws and warm-up sweeps of each chain. Each model has its own defaults.
    chains
        Their number.
    seed
        The same seed gives the same draws on any number of ``cores``.
    start
        Starting values by parameter, or a list with one such dictionary for each chain.
    latent_draws
        How many draws of each chain keep their latent paths. By default 250, and fewer for long
        data, so that memory stays bounded.
    cores
        How many to use; by default all. Results do not depend on it.
    progress
        Show a progress bar.

    Returns
    -------
    Fit
        The draws, with their summary, paths, plots and any doubts.
    """
    problem, engine = bind_with_engine(model, data, engine)
    for note in problem.notes:
        warn(note, DataWarning)
    sizes: dict[str, Any] = {
        "draws": draws,
        "tune": tune,
        "chains": chains,
        "latent_draws": latent_draws,
    }
    try:
        result = sample(
            problem, engine=engine, seed=seed, start=start, cores=cores, progress=progress, **sizes
        )
    except Interrupted as interrupt:
        result = interrupt.fit
    for doubt in (*result.doubts, *result.remarks):
        warn(f"{result.title}: {doubt}", ConvergenceWarning)
    return result


class Interrupted(KeyboardInterrupt):
    """It ends longer work as any interrupt does, and lets a lone fit keep its draws."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit


def sample(
    problem: Problem,
    *,
    engine: str | Gibbs = "gibbs",
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    seed: int | None = None,
    start: Start = None,
    latent_draws: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Fit:
    """:func:`fit` for a bound model, without its warnings."""
    scheme = scheme_of(problem, engine)
    usual = problem.model if isinstance(scheme, str) else scheme
    if draws is None:
        draws = 1000 if scheme == "nuts" else problem.draws if scheme == "gibbs" else usual.draws
    tune = (1000 if scheme == "nuts" else usual.tune) if tune is None else tune
    kept = checked_sizes(problem, scheme == "nuts", draws, tune, chains, latent_draws)
    seed, cores = settle_seed(seed), core_count(cores)
    keep = np.isin(np.arange(draws), kept)
    streams = np.random.default_rng(seed).spawn(chains)
    title = f"Sampling {problem.model.name}"
    total = chains * (tune + draws) + (survey_sweeps(problem, tune) if scheme == "gibbs" else 0)
    with serial_algebra(), progress_bar(title, total, progress) as advance:
        starts = _starts(problem, start, streams)
        if isinstance(scheme, str):
            new = chains_of(problem, tune, seed, cores, advance) if scheme == "gibbs" else None
            run = gibbs(problem, new) if new else ENGINES[scheme](problem)

            def one_chain(index: int, check: Check) -> Draws:
                def step(amount: float) -> None:
                    check()
                    advance(amount)

                return run(starts[index], streams[index], tune, keep, step)

            chosen = isinstance(problem, ProgramProblem) and engine != "nuts"
            why = cast(ProgramProblem, problem).scheme.hindrance if chosen else ""
            plan = [Row(tuple(problem.space.parameters), _STEPS[scheme] + why, False)]
            swept = Swept(run_all(one_chain, range(chains), cores), plan, False)
        else:
            swept = run_sweeps(scheme, starts, streams, tune, keep, cores, advance)
        result = combine(swept.chains, np.stack)
        chains, draws = result.values.shape[:2]
        doubts = [] if isinstance(scheme, str | Published) else _tested(scheme, result, seed)
        doubts += [
            f"it was interrupted, after {draws:,} draws of {chains} chain{'s' * (chains > 1)}."
        ] * swept.interrupted
        own = "classic" if isinstance(engine, Published) else "custom"
        name = engine if isinstance(engine, str) else own
        settings = {"engine": name, "draws": draws, "tune": tune, "chains": chains, "seed": seed}
        made = assembled(problem, result, kept[kept < draws], settings, swept.plan, doubts)
    if swept.interrupted:
        raise Interrupted(made)
    return made


def assembled(
    problem: Problem,
    result: Draws,
    kept: Array,
    settings: dict[str, Any],
    plan: Sequence[Row] = (),
    doubts: Sequence[str] = (),
) -> Fit:
    """The fit of some chains, with their doubts. Without a ``plan``, they are the compiled ones."""
    tree = draws_to_tree(problem, result, kept)
    plan = plan or [Row(tuple(problem.space.parameters), _STEPS["gibbs"], False)]
    tree.attrs["sampler"], posterior = json.dumps(plan), tree["posterior"].to_dataset()
    found = [*doubts, *convergence_doubts(problem.monitored(posterior), result.statistics)]
    found += [*problem.doubts(posterior), *data_doubts(problem.data)]
    if isinstance(problem, ProgramProblem):
        found = [for_programs(doubt) for doubt in found]
    return Fit(problem, tree, settings, tuple(found), tuple(problem.remarks(posterior)))


def for_programs(doubt: str) -> str:
    """The compiled engine is no remedy for a user's own model."""
    return doubt.replace('or use engine="gibbs"', "or write its latent variables non-centred")


def _tested(scheme: ProgramScheme, result: Draws, seed: int) -> list[str]:
    rng, rows = np.random.default_rng([seed, 3]), thinned(result.values, 8)
    doubts = brief_doubts(scheme, [scheme.state(row, {}, rng) for row in rows], rng)
    return doubts + scheme.doubts(
        [scheme.state(row, {}, rng) for row in thinned(result.values, 40)]
    )


def _starts(problem: Problem, start: Start, streams: list[np.random.Generator]) -> list[Array]:
    given = [start or {}] * len(streams) if start is None or isinstance(start, Mapping) else start
    if len(given) != len(streams) or not all(isinstance(each, Mapping) for each in given):
        raise InputError(
            f"start must be a dictionary by parameter, or a list of {len(streams)}, one a chain."
        )
    points = [problem.start(rng, index) for index, rng in enumerate(streams)]
    return [problem.space.update(p, g) if g else p for p, g in zip(points, given, strict=True)]


def require_sizes(draws: int | None, tune: int | None, chains: int) -> None:
    for name, count, least in (("draws", draws, 1), ("tune", tune, 0), ("chains", chains, 1)):
        if count is not None or name == "chains":
            require_count(name, count, least)
    if chains > _MOST_CHAINS:
        raise InputError(f"{chains:,} chains are over the limit of {_MOST_CHAINS:,}. Raise draws.")


def checked_sizes(
    problem: Problem, nuts: bool, draws: int, tune: int, chains: int, wanted: int | None
) -> Array:
    """The evenly spaced draws that keep latent variables. Refuses what memory cannot hold."""
    require_sizes(draws, tune, chains)
    latent = sum(problem.latent_sizes.values())
    each = max(latent, len(problem.observed), 1)
    if wanted is None:
        wanted = min(_LATENT_DRAWS, max(_LATENT_NUMBERS // (each * chains), 1))
    require_count("latent_draws", wanted, 0)
    count = min(wanted, draws)
    unthinned = draws * latent if nuts else 0  # nutpie keeps every draw until the end.
    # Joining the chains holds two copies at its peak.
    size = 16 * (chains * (draws * (problem.space.size + 1) + count * each) + unthinned)
    if size > _MOST_BYTES:
        raise InputError(
            f"These draws would take {size / 2**30:,.1f} GB, and the limit is "
            f"{_MOST_BYTES // 2**30} GB. Ask for fewer draws, chains or latent_draws."
        )
    return np.arange(1, count + 1) * draws // max(count, 1) - 1


def draws_to_tree(problem: Problem, result: Draws, kept: Array) -> xr.DataTree:
    values, latent = problem.align(result.values, result.latent, kept)
    space, (chains, draws, _), coords = problem.space, values.shape, problem.coords

    def dataset(variables: Labelled, draw: Array) -> xr.Dataset:
        used = {dim for dims, _ in variables.values() for dim in dims}
        labels = {dim: np.asarray(_naive(coords[dim])) for dim in coords if dim in used}
        return xr.Dataset(
            {name: (("chain", "draw", *dims), array) for name, (dims, array) in variables.items()},
            {"chain": np.arange(chains), "draw": draw} | labels,
        )

    named = {n: (tuple(space.parameters[n].coords), v) for n, v in space.split(values).items()}
    statistics = {name: ((), array) for name, array in result.statistics.items()}
    groups = {
        "posterior": dataset(named | dict(problem.derived(values)), np.arange(draws)),
        "sample_stats": dataset(statistics, np.arange(draws)),
        "observed_data": _observed(problem),
    }
    if count := chains * len(kept):
        flat = {name: array.reshape(count, *array.shape[2:]) for name, array in latent.items()}
        paths = problem.paths(values[:, kept].reshape(count, space.size), flat)
        shaped = {n: (d, a.reshape(chains, len(kept), *a.shape[1:])) for n, (d, a) in paths.items()}
        if shaped:
            groups["latent"] = dataset(shaped, kept)
    return xr.DataTree.from_dict(groups)


def _observed(problem: Problem) -> xr.Dataset:
    observed, dim = (
        problem.observed,
        "date" if isinstance(problem.data, Declared) else "row",
    )
    names = [
        str(n).replace("/", "÷") + "_observed" * (n in (dim, "chain", "draw")) for n in observed
    ]
    columns = {n: (dim, c.to_numpy()) for n, (_, c) in zip(names, observed.items(), strict=True)}
    return xr.Dataset(columns, {dim: np.asarray(_naive(observed.index))})


def _naive(labels: pd.Index) -> pd.Index:
    """Labels that netCDF can hold: dates without a time zone, numbers, or text."""
    if getattr(labels, "tz", None):
        return labels.tz_localize(None)
    array = np.asarray(labels)
    plain = array.dtype.kind in "Mmiuf" and math.prod(array.shape) == len(labels)
    return labels if plain else [str(label) for label in labels]
