"""A switching model as PyMC programs. Import this module only where PyMC is needed."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from econbayes.samplers.families.markov_switching.likelihood import Sample, histories
from ..core.symbolic import Program, Tensor, Tensors
from ..regression.centred import CentredSpace


def _stationary(sample: Sample, transition: Tensor) -> Tensor:
    k = sample.regimes
    if sample.one_way:
        return pt.as_tensor(np.eye(k)[0])
    return pt.linalg.solve((np.eye(k) - transition + 1).T, np.ones(k))


def _moments(
    sample: Sample, named: Tensors, y: Tensor, lagged: list[Tensor]
) -> tuple[Tensor, Tensor]:
    """Means and sds by date and case, given each lag's regimes by date and case."""
    k, lags, dates = sample.regimes, sample.lags, sample.scored.size
    beta = named.get("coefficients", pt.zeros(0)) * np.ones((k, sample.x.shape[1]))
    fitted, rows = sample.x @ beta.T, lags + np.arange(dates)[:, None]
    mean = fitted[rows, lagged[0]]
    for lag in range(1, lags + 1):
        error = y[rows - lag] - fitted[rows - lag, lagged[min(lag, len(lagged) - 1)]]
        mean += pt.atleast_1d(named["ar"])[lag - 1] * error
    return mean, pt.sqrt(named["variance"] * np.ones(k))[lagged[0]]


def filtered_program(space: CentredSpace, sample: Sample) -> Program:
    """The regimes are summed out by the forward algorithm, so that NUTS can move the rest."""
    k, depth, scored = sample.regimes, len(sample.digits), sample.scored
    states, places = histories(k, depth + 1), sample.lags + np.flatnonzero(scored)

    def logp(value: Tensor, _: Tensor, *parameters: Tensor) -> Tensor:
        named = dict(zip(space.parameters, parameters, strict=True))
        y, transition = pt.as_tensor(sample.y)[places].set(value), named["transition"]
        mean, sd = _moments(sample, named, y, [each[None] for each in states])
        logs = pm.logp(pm.Normal.dist(mean, sd), y[sample.lags :, None]) * scored[:, None]
        moves = transition[states[1], states[0]]
        first = _stationary(sample, transition)[states[-1]]
        for back in range(1, depth + 1):
            first *= transition[states[back], states[back - 1]]
        first = pt.as_tensor(np.eye(k ** (depth + 1))[0]) if sample.one_way else first

        def step(own: Tensor, ahead: Tensor, moves: Tensor) -> tuple[Tensor, Tensor]:
            joint = ahead * pt.exp(own - own.max()) + 1e-300
            kept = (joint / joint.sum()).reshape((-1, k)).sum(axis=1)
            return kept[np.arange(states.shape[1]) % k**depth] * moves, pt.log(
                joint.sum()
            ) + own.max()

        terms = pytensor.scan(step, [logs], [first, None], [moves], return_updates=False)[1]
        return terms[np.flatnonzero(scored)]

    with pm.Model(coords=space.coords) as program:
        named = space.to_pymc()
        given = [pt.as_tensor(named[name]) for name in space.parameters]
        shapes = ",".join(
            f"({','.join(f'a{i}{j}' for j in range(x.ndim))})" for i, x in enumerate(given)
        )
        y = sample.y[places]  # As an argument too, it gives the variable its length.
        pm.CustomDist("y", y, *given, logp=logp, signature=f"(n),{shapes}->(n)", observed=y)
    return program


def observe_given_regimes(named: Tensors, sample: Sample) -> None:
    """Add ``regime_path``, from 0, and the data given it, to the model in context."""
    depth, dates, k = len(sample.digits), sample.scored.size, sample.regimes
    path = np.zeros(depth + dates, int)
    if k > 1:
        path = pm.DiscreteUniform("regime_path", 0, k - 1, shape=path.size, initval=path)
    path, transition = pt.clip(pt.as_tensor(path), 0, k - 1), named["transition"]
    held = np.arange(depth + dates - 1) < depth * sample.one_way
    moves = pt.switch(held, pt.eq(path[1:], 0), transition[path[:-1], path[1:]])
    chances = pt.concatenate([_stationary(sample, transition)[path[:1]], moves])
    pm.Potential("regime_prior", pt.log(k * chances))
    lagged = [path[depth - lag : depth - lag + dates, None] for lag in range(depth + 1)]
    mean, sd = (
        x[sample.scored, 0] for x in _moments(sample, named, pt.as_tensor(sample.y), lagged)
    )
    pm.Normal("y", mean, sd, observed=sample.y[sample.lags :][sample.scored])
