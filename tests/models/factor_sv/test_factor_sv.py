import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.cases import all_cases
from support.data import reference_file
from support.dated import QUIET
from support.montecarlo import assert_within_error

import econbayes as eb
from econbayes.samplers.families import factor_sv
from econbayes.samplers.numerics import stacked_algebra
from econbayes.samplers.state_space.gaussian_path import Path

pytestmark = pytest.mark.filterwarnings("ignore::econbayes.EconbayesWarning")
SIX = ["USD", "AUD", "CAD", "GBP", "JPY", "NZD"]


def currencies():
    returns = 100 * np.log(eb.read(reference_file("data/eur_exrates_23.csv"))).diff().tail(1000)
    return returns - returns.mean()


@given(st.integers(0, 999), st.integers(1, 5))
def test_stacked_algebra_is_numpys(seed, n):
    roots, v = (
        (rng := np.random.default_rng(seed)).normal(size=(7, n, n + 3)),
        rng.normal(size=(n, 7)),
    )
    matrices, lower = roots @ roots.mT, np.tril_indices(n)
    a, expected = matrices.transpose(1, 2, 0).copy(), np.linalg.solve(matrices, v.T[..., None])
    assert stacked_algebra.factorise(a) == pytest.approx(np.linalg.slogdet(matrices)[1].sum())
    stacked_algebra.solve_lower(a, v)
    stacked_algebra.solve_upper(a, v)
    stacked_algebra.invert(a)
    assert pytest.approx(expected[..., 0]) == v.T
    assert pytest.approx(np.linalg.inv(matrices)[:, *lower]) == a[lower].T


@given(st.integers(0, 999), st.integers(0, 3), st.booleans())
def test_the_density_is_that_of_the_whole_covariance_and_has_its_slope(seed, k, stationary):
    returns, z = (
        (rng := np.random.default_rng(seed)).normal(size=(4, 12)),
        rng.normal(size=(4 + k, 12)),
    )
    model, loadings = factor_sv.state_space(returns, k, stationary), rng.normal(size=(4, k))
    values, work = np.r_[rng.uniform(0.2, 0.9, 3 * (4 + k)), loadings.ravel()], model.new_work()
    d_values, d_z = np.empty(values.size), np.empty(z.shape)

    def density(values, z, d_values, d_z):
        return model.density(values, z, model.data, model.options, work, False, d_values, d_z)

    total, variances = (
        density(values, z, d_values, d_z),
        np.exp(work[:, Path._fields.index("state")]).T,
    )
    matrices = (loadings * variances[:, None, 4:]) @ loadings.T + variances[:, None, :4] * np.eye(4)
    logs = [
        stats.multivariate_normal.logpdf(r, cov=m) for r, m in zip(returns.T, matrices, strict=True)
    ]
    assert total == pytest.approx(sum(logs) - np.sum(z**2) / 2)
    dv, dz = (1e-6 * rng.standard_normal(x.shape) for x in (values, z))
    up, down = (density(values + s * dv, z + s * dz, 0 * values, 0 * z) for s in (1, -1))
    assert d_values @ dv + np.sum(d_z * dz) == pytest.approx((up - down) / 2, rel=1e-4, abs=1e-10)


@pytest.mark.slow
def test_without_factors_the_evidence_is_that_of_each_sv():
    data = eb.prices(eb.datasets.load("pln").tail(400))
    pairs = [(eb.FactorSV(0), data), *((eb.SV(), data[name]) for name in data.names)]
    joint, *parts = (eb.evidence(eb.fit(*each, **QUIET), **QUIET) for each in pairs)
    total, errors = sum(e.log_evidence for e in parts), [e.se for e in parts]
    assert_within_error(joint.log_evidence, total, joint.se, *errors)
    priors = dict(eb.FactorSV(0).resolve_priors(data)) | {"loadings": eb.Fixed(0)}
    annealed = eb.evidence(eb.fit(eb.FactorSV(1, priors=priors), data, **QUIET), **QUIET)
    assert_within_error(annealed.log_evidence, total, annealed.se, *errors)


@pytest.mark.parametrize("sign", [1, -1])
def test_chains_start_with_the_sign_that_a_prior_gives(sign):
    prior = eb.Truncated(eb.Normal(0, 1), *sorted([0, sign * np.inf]))
    model = eb.FactorSV(1, priors={"loadings": {("CHF", 1): prior}})
    problem = model.bind(eb.prices(eb.datasets.load("pln").tail(150)))
    assert np.all(sign * problem.start(np.random.default_rng(0), 0)[:3] > 0)


@pytest.mark.parametrize("factor", [1, 2])
def test_chains_start_with_the_factor_that_has_the_given_zero(factor):
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(500, 2)).repeat(3, axis=1) + 0.3 * rng.normal(size=(500, 6))
    model = eb.FactorSV(2, priors={"loadings": {("a", factor): eb.Fixed(0)}})
    start = model.bind(pd.DataFrame(returns, columns=[*"abcdef"])).start(rng, 0)
    assert np.abs(start[:12].reshape(6, 2)[3:]).sum(axis=0).argmax() == factor - 1


def test_a_sign_that_rests_on_an_unrelated_series_is_flagged():
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(120, 1)) + 0.3 * rng.normal(size=(120, 4))
    returns[:, 0] = np.linalg.qr(np.c_[returns[:, 1:], rng.normal(size=120)])[0][:, -1] * 11
    model = eb.FactorSV(1, priors={"loadings": {("a", 1): eb.Truncated(eb.Normal(0, 1), 0)}})
    fit = eb.fit(model, pd.DataFrame(returns, columns=[*"abcd"]), draws=150, tune=150, **QUIET)
    assert "sets the sign of factor 1" in " ".join(fit.doubts)


@pytest.mark.slow
def test_both_signs_of_a_clear_factor_count():
    """Holding one loading positive doubles its prior and halves the copies."""
    data = eb.prices(eb.datasets.load("pln").tail(150))
    usual = eb.FactorSV(1).resolve_priors(data)["loadings"]
    positive = {
        "loadings": {(data.names[0], 1): eb.Truncated(usual.element((0, 0), (3, 1)), lower=0)}
    }
    rivals = {"free": eb.FactorSV(1), "positive": eb.FactorSV(1, priors=positive)}
    first, second = eb.compare(rivals, data, target_se=0.05, **QUIET).evidences.values()
    assert_within_error(first.log_evidence, second.log_evidence, first.se, second.se)


@pytest.mark.slow
def test_the_loadings_of_six_currencies_are_factorstochvols():
    """Within a posterior sd, since the peer's one chain barely mixed and its priors are its own."""
    priors = {"loadings": {(name, j): eb.Normal(0, 1) for name in SIX for j in (1, 2)}}
    priors["loadings"]["USD", 2] = eb.Fixed(0)
    fit = eb.fit(eb.FactorSV(2, stationary_start=True, priors=priors), currencies()[SIX], **QUIET)
    theirs = np.array(
        [[0.692, 0.104, 0.328, 0.312, 0.654, 0.105], [0, 0.649, 0.404, 0.145, -0.237, 0.557]]
    )
    ours = fit.summary().iloc[:12]
    assert fit.reliable and np.all(np.abs(ours["mean"] - theirs.T.ravel()) <= ours["sd"])


@pytest.mark.slow
def test_twenty_currencies_converge():
    fit = eb.fit(eb.FactorSV(3), currencies().drop(columns=["DKK", "HKD", "CHF"]), **QUIET)
    assert fit.reliable, fit.doubts
    assert max(x.ndim for x in fit.idata["latent"].data_vars.values()) == 4


def test_paths_and_forecasts_of_a_model_whose_volatility_is_all_but_constant():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=[*"abc"])
    held = {
        "loadings": [1.0, 2.0, -1.0],
        "variance": 1.0,
        "vol_of_vol": 1e-6,
        "factor_vol_of_vol": 1e-6,
    }
    held |= {"persistence": 0.5, "factor_persistence": 0.5}
    model = eb.FactorSV(1, priors={name: eb.Fixed(value) for name, value in held.items()})
    fit, exact = (
        eb.fit(model, table, draws=20, tune=20, **QUIET),
        np.outer([1, 2, -1], [1, 2, -1]) + np.eye(3),
    )
    close = {"rel": 1e-4}
    assert eb.factor_loadings(fit).common_share["mean"].tolist() == pytest.approx(
        [0.5, 0.8, 0.5], **close
    )
    assert fit.path("correlation").loc[29, "mean"].tolist() == pytest.approx(
        [0.4**0.5, -0.5, -(0.4**0.5)], **close
    )
    outlook = eb.forecast(fit, 3, seed=1)
    assert outlook.covariance(3, cumulative=True).to_numpy() == pytest.approx(3 * exact, **close)
    assert_within_error(outlook.portfolio({"a": 1, "c": 1}).variance, 2, 2 * 2**0.5 / 200)
    logs = stats.multivariate_normal.logpdf(table, cov=exact)
    assert fit.problem.pointwise(fit.values[0, :1], np.random.default_rng(0))[0] == pytest.approx(
        logs, **close
    )


def test_priors_that_prefer_a_sign_are_flagged():
    model = eb.FactorSV(1, priors={"loadings": eb.Normal(1, 1)})
    fit = eb.fit(model, eb.prices(eb.datasets.load("pln").tail(30)), draws=20, tune=20, **QUIET)
    assert any("prefer one sign" in doubt for doubt in fit.doubts)


@pytest.mark.slow
def test_runs_that_end_in_another_orientation_are_not_taken_for_noise():
    case = next(case for case in all_cases() if case.name == "factor-sv-1")
    assert eb.evidence(eb.fit(case.model, case.data(), **QUIET), **QUIET).reliable
