"""Replicated observations and pointwise likelihoods, in the form that ArviZ reads."""

import math
import warnings
from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from econbayes.models.core.capabilities import Check, Integrand, ScoresByObservation
from econbayes.models.core.contract import Problem
from econbayes.models.core.data.series import Declared, Prepared
from econbayes.models.core.errors import DataWarning, InputError, require_count, warn
from econbayes.samplers.numerics.compilation import Array, Generator
from ..results.fit import Fit
from ..runtime.threads import core_count, run_all, serial_algebra, settle_seed

MOST_NUMBERS = 250_000_000
_BATCH = 50


def predictive(
    fit: Fit, *, draws: int = 200, seed: int | None = None, prior: bool = False
) -> xr.Dataset:
    """Replicated observations, each from one draw of the parameters and fresh latent variables.

    They are named and labelled as in ``fit.idata["observed_data"]``, after chain and draw.

    Parameters
    ----------
    fit
        A result of :func:`fit`.
    draws
        Replicates in all. From the posterior they are rounded up to the same number for each
        chain, and are no more than the fit has.
    seed
        A seed makes the result repeatable.
    prior
        Draw the parameters from the prior instead of the posterior.

    Returns
    -------
    xarray.Dataset
        The replicates.
    """
    _require_fit(fit, draws)
    rng = np.random.default_rng([settle_seed(seed), 2])
    if prior:
        return _replicates(fit, fit.problem.space.sample(rng, draws)[None], np.arange(draws), rng)
    kept = _thinned(fit, draws)
    return _replicates(fit, fit.values[:, kept], kept, rng)


def to_arviz(
    fit: Fit,
    *,
    log_likelihood: bool = True,
    posterior_predictive: bool = True,
    prior: bool = True,
    draws: int = 1000,
    seed: int | None = None,
    cores: int | None = None,
) -> xr.DataTree:
    """A copy of ``fit.idata`` with the groups that ArviZ's checks and plots need.

    Parameters
    ----------
    fit
        A result of :func:`fit`.
    log_likelihood
        Each observation's log density given those before it, with latent variables integrated
        out. Leave-one-out is not valid on these for a time series.
    posterior_predictive, prior
        Replicated observations. ``prior`` adds the groups ``prior`` and ``prior_predictive``.
    draws
        The posterior is thinned to about this many draws in all, so that the groups match.
    seed, cores
        As in :func:`fit`.

    Returns
    -------
    xarray.DataTree
        The copy.
    """
    _require_fit(fit, draws)
    problem, kept, tree = fit.problem, _thinned(fit, draws), fit.idata.copy()
    streams, values = np.random.default_rng([settle_seed(seed), 2]).spawn(3), fit.values[:, kept]
    for group in {"posterior", "sample_stats"} & set(tree.children):
        tree[group] = tree[group].to_dataset().isel(draw=kept)
    if log_likelihood:
        observed = fit.idata["observed_data"].to_dataset()
        logs = pointwise_rows(problem, np.concatenate(values), streams[0], core_count(cores))
        name = next(iter(observed)) if len(observed) == 1 else "observations"
        tree["log_likelihood"] = _dataset(
            observed, {name: logs.reshape(*values.shape[:2], -1)}, kept
        )
    if posterior_predictive:
        tree["posterior_predictive"] = _replicates(fit, values, kept, streams[1])
    if prior:
        drawn, posterior = problem.space.sample(streams[2], draws)[None], fit.idata["posterior"]
        with np.errstate(all="ignore"):
            named = problem.space.split(drawn) | {
                n: a for n, (_, a) in problem.derived(drawn).items()
            }
        labels = posterior.to_dataset().drop_vars(["chain", "draw"]).coords
        variables = {name: (posterior[name].dims, array) for name, array in named.items()}
        tree["prior"] = xr.Dataset(variables, {**labels, "chain": [0], "draw": np.arange(draws)})
        tree["prior_predictive"] = _replicates(fit, drawn, np.arange(draws), streams[2])
    return tree


def pointwise_rows(problem: Integrand, values: Array, rng: Generator, cores: int) -> Array:
    """``problem.pointwise`` in batches that each have their own random stream."""
    if not isinstance(problem, ScoresByObservation):
        raise InputError("This model has no likelihood by observation.")
    _require_room(len(values), problem)
    if not len(values):
        return np.empty((0, len(problem.observed)))
    parts = np.array_split(values, math.ceil(len(values) / _BATCH))

    def work(job: tuple[Array, Generator], check: Check) -> Array:
        with np.errstate(all="ignore"):
            pointwise = problem.pointwise(*job)
        return np.where(np.isnan(pointwise), -np.inf, pointwise)

    with serial_algebra():
        return np.vstack(run_all(work, list(zip(parts, rng.spawn(len(parts)), strict=True)), cores))


def _require_fit(fit: object, draws: int) -> None:
    if not isinstance(fit, Fit):
        raise InputError(f"Predictions need the result of eb.fit, not a {type(fit).__name__}.")
    require_count("draws", draws, 1)


def _require_room(count: int, problem: Integrand) -> None:
    if count * problem.observed.size > MOST_NUMBERS:
        raise InputError(
            f"{count:,} draws of {len(problem.observed):,} observations would take "
            f"{count * problem.observed.size / 2**27:,.1f} GB. Ask for fewer draws."
        )


def _thinned(fit: Fit, draws: int) -> Array:
    """Evenly spaced places in each chain."""
    sizes = fit.idata["posterior"].sizes
    count = min(math.ceil(draws / sizes["chain"]), sizes["draw"])
    return np.arange(1, count + 1) * sizes["draw"] // count - 1


def _replicates(fit: Fit, values: Array, labels: Array, rng: Generator) -> xr.Dataset:
    problem, rows = fit.problem, np.concatenate(values)
    _require_room(len(rows), problem)
    replicates, read = np.full((len(rows), *problem.observed.shape), np.nan), _reader(problem)
    failures = []
    with serial_algebra(), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        for i, row in enumerate(rows):
            try:
                replicates[i] = read(problem.simulate(row, rng)[0])
            except (InputError, OverflowError, np.linalg.LinAlgError) as failure:
                failures.append(failure)
    if len(failures) == len(rows):
        raise InputError(f"{fit.model.name} gave no replicate that it could score: {failures[0]}")
    if failures:
        blank = f"{len(failures)} of {len(rows)} replicates are left blank"
        warn(f"{blank}, since the model could not score them: {failures[0]}", DataWarning)
    observed = fit.idata["observed_data"].to_dataset()
    columns = np.moveaxis(replicates.reshape(*values.shape[:2], *problem.observed.shape), -1, 0)
    return _dataset(observed, dict(zip(observed, columns, strict=True)), labels)


def _reader(problem: Problem) -> Callable[[Prepared], Array]:
    """From simulated data to what is scored. Binding is the last resort: its checks can fail."""
    observed = problem.observed
    if isinstance(problem.data, Declared):
        return lambda series: series.returns.to_numpy()[-len(observed) :].reshape(observed.shape)

    def columns(table: pd.DataFrame) -> Array:
        scored = table if len(table) == len(observed) else table[problem.rows]
        return scored[list(observed)].to_numpy(float)

    def bound(table: pd.DataFrame) -> Array:
        rows = problem.rows if len(table) == len(problem.rows) else None
        rebound = problem.model.bind(table, rows).observed
        if rebound.shape != observed.shape:
            raise InputError(f"it has {len(rebound):,} observations, not {len(observed):,}.")
        return rebound.to_numpy(float)

    try:
        plain = np.array_equal(columns(problem.data), observed.to_numpy(float), equal_nan=True)
    except (KeyError, TypeError, ValueError):
        plain = False
    return columns if plain else bound


def _dataset(observed: xr.Dataset, arrays: dict[Hashable, Array], draws: Array) -> xr.Dataset:
    (dim,), chains = observed.dims, len(next(iter(arrays.values())))
    coords = {"chain": np.arange(chains), "draw": draws, dim: observed[dim]}
    return xr.Dataset({name: (("chain", "draw", dim), a) for name, a in arrays.items()}, coords)
