"""Geweke's joint-distribution test and simulation-based calibration, for any model.

Both return z scores by name, which are standard normal if the sampler is exact.
"""

from collections import defaultdict

import numpy as np


def _quantities(case, problem, values):
    if case.invariants:
        return case.invariants(problem, values)
    return dict(zip(problem.space.labels, values.T, strict=True))


def _tuned_chain(problem, rng, index, tune):
    """A chain whose tuning knows the data and nothing of the true parameters."""
    chain = problem.chain(problem.start(rng, index), rng)
    for _ in chain.warm_up(tune):
        pass
    return chain


def _z_scores(samples):
    moving = {name: np.array(each) for name, each in samples.items() if np.std(each) > 1e-12}
    return {name: x.mean() / x.std(ddof=1) * np.sqrt(x.size) for name, x in moving.items()}


def _latent_summaries(latent):
    for name, draw in latent.items():
        x = np.asarray(draw, dtype=float).ravel()
        if x.size > 1:
            yield f"level of {name}", x.mean()
            yield f"roughness of {name}", np.abs(np.diff(x)).mean()


def geweke(case, replicates, steps=4, sweeps=8, tune=0, seed=0):
    """Alternate data given parameters with the sampler's parameters given data.

    Each replicate starts from the prior, so it is stationary from its first step and independent
    of the others. Parameters must keep their prior, and a sweep must leave the likelihood and the
    latent variables as likely to rise as they are to fall.
    """
    rng, first = np.random.default_rng(seed), case.model.bind(case.template())
    prior = _quantities(case, first, first.space.sample(rng, 200 * replicates))
    prior = {name: np.sort(draws) for name, draws in prior.items()}
    samples = defaultdict(list)
    for index, values in enumerate(first.space.sample(rng, replicates)):
        visited, changes = [values], defaultdict(list)
        for _ in range(steps):
            data, latent = first.simulate(values, rng)
            problem = case.model.bind(data)
            chain = _tuned_chain(problem, rng, index, tune)
            chain.place(values, latent)
            drawn = chain.draw(np.arange(sweeps) == sweeps - 1)
            pair = np.array([values, drawn.values[-1]])
            changes["likelihood"].append(np.diff(problem.log_likelihood(pair, rng, 32))[0])
            before = dict(_latent_summaries(latent))
            for name, after in _latent_summaries(drawn.latent):
                if name in before:
                    changes[name].append(after - before[name])
            values = drawn.values[-1]
            visited.append(values)
        for name, each in changes.items():
            samples[name].append(np.mean(np.clip(each, -5, 5)))
        for name, draws in _quantities(case, first, np.array(visited)).items():
            rank = np.searchsorted(prior[name], draws) / prior[name].size - 0.5
            samples[f"location of {name}"].append(rank[1:].mean())
            samples[f"spread of {name}"].append(np.mean(rank[1:] ** 2) - 1 / 12)
            samples[f"drift of {name}"].append(rank[-1] - rank[0])
    return _z_scores(samples)


def calibration(case, replicates, draws=31, thin=12, tune=200, seed=0):
    """The truth's rank among thinned draws from a fresh start must be uniform.

    The likelihood is ranked too, which catches a sampler that ignores the data.
    """
    rng, first = np.random.default_rng(seed), case.model.bind(case.template())
    samples = defaultdict(list)
    grid = np.arange(draws + 1) / draws - 0.5
    for index, truth in enumerate(first.space.sample(rng, replicates)):
        problem = case.model.bind(first.simulate(truth, rng)[0])
        chain = _tuned_chain(problem, rng, index, tune)
        drawn = chain.draw(np.zeros(draws * thin, dtype=bool)).values[thin - 1 :: thin]
        values = np.vstack([truth, drawn])
        found = _quantities(case, problem, values)
        found["likelihood"] = problem.log_likelihood(values, rng, 32)
        for name, (true, *others) in found.items():
            rank = (np.less(others, true).sum() + np.equal(others, true).sum() / 2) / draws - 0.5
            samples[f"location of {name}"].append(rank)
            samples[f"spread of {name}"].append(rank**2 - np.mean(grid**2))
    return _z_scores(samples)
