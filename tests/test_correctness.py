"""The proofs that every sampler must pass. A model joins by being listed in tests/cases."""

import numpy as np
import pytest
from scipy.special import logsumexp
from support import exactness
from support.cases import all_cases, each_case
from support.montecarlo import assert_same_posterior, assert_scores, assert_within_error

import econbayes as eb
from econbayes.bayes.display.page import _equation

pytestmark = pytest.mark.filterwarnings("ignore::econbayes.EconbayesWarning")


@each_case("geweke")
def test_a_sweep_keeps_the_joint_distribution(case):
    assert_scores(exactness.geweke(case, replicates=100, steps=3))


@each_case()
def test_a_tuned_sweep_keeps_the_joint_distribution(case):
    assert_scores(exactness.geweke(case, replicates=400, steps=2, sweeps=16, tune=50))


@each_case()
def test_ranks_of_the_truth_are_uniform(case):
    assert_scores(exactness.calibration(case, replicates=250))


@each_case("engines")
def test_the_two_engines_agree(case):
    data, quiet = case.data(), {"seed": 1, "progress": False}
    gibbs = eb.fit(case.model, data, draws=3000, **quiet)
    nuts = eb.fit(case.model, data, engine="nuts", chains=2, tune=500, draws=1500, **quiet)
    assert_same_posterior(gibbs, nuts, case.invariants)


@each_case()
def test_the_evidence_is_the_mean_likelihood_under_the_prior(case):
    fit = eb.fit(case.model, case.data(), seed=1, progress=False)
    found, rng = eb.evidence(fit, seed=1, progress=False), np.random.default_rng(1)
    logs = fit.problem.log_likelihood(fit.problem.space.sample(rng, 40_000), rng, 16)
    weights = np.exp(logs - logs.max())
    if weights.sum() ** 2 / (weights @ weights) < 100:
        pytest.skip("the prior is too wide for plain Monte Carlo to serve as a reference")
    se = weights.std() / weights.mean() / np.sqrt(logs.size)
    assert_within_error(found.log_evidence, logsumexp(logs) - np.log(logs.size), found.se, se)


@each_case()
def test_error_bars_match_the_spread_over_fifty_seeds(case):
    data, found = case.data(), []
    for seed in range(50):
        fit = eb.fit(case.model, data, seed=seed, chains=2, draws=600, tune=300, progress=False)
        found.append(eb.evidence(fit, seed=seed, target_se=0.05, progress=False))
    spread = np.std([each.log_evidence for each in found], ddof=1)
    reported = np.sqrt(np.mean([each.se**2 for each in found]))
    assert spread < 1e-9 if reported == 0 else 1 / 1.5 < spread / reported < 1.5


@pytest.mark.parametrize("name", ["sem-structural", "sem-groups", "system-keynes"])
def test_a_covariance_that_is_singular_to_rounding_gains_no_likelihood(name):
    case, rng = next(case for case in all_cases() if case.name == name), np.random.default_rng(0)
    problem = case.model.bind(case.data())
    shape = 20_000, problem.space.free_size
    with np.errstate(all="ignore"):
        values, prior = problem.space.constrain(
            rng.standard_normal(shape) * rng.choice([1, 1, 10, 100], shape)
        )
        logs = problem.log_likelihood(values[np.isfinite(prior)], rng, 1)
    # No density in double precision exceeds e^710, and these cases have under 1,000 cells.
    assert np.isfinite(logs).any() and logs.max() < 710 * 1000


def test_a_report_can_typeset_every_models_equations():
    lines = {line for case in all_cases() for line in getattr(case.model, "equations", ())}
    assert lines and [line for line in lines if _equation(line) is None] == []
