"""Hard but ordinary time series, and evidences that must be flagged or refused."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.data import simulated_prices, simulated_returns
from support.montecarlo import assert_within_error

import econbayes as eb
from econbayes.models import registry

QUICK = {"seed": 1, "draws": 600, "chains": 2, "progress": False}
ROUGH = QUICK | {"target_se": 0.1}


@pytest.mark.parametrize("name", ["sv", "garch", "stur-l", "bilinear", "random-walk"])
def test_a_change_of_units_moves_the_evidence_by_its_jacobian_alone(name):
    y = 100 * np.log(simulated_prices())
    a, b = (eb.compare([registry.build(name)], eb.levels(y / c), **QUICK) for c in (1, 100))
    ours, theirs = a.evidences[name], b.evidences[name]
    shifted = ours.log_evidence + 500 * math.log(100)
    assert_within_error(theirs.log_evidence, shifted, ours.se, theirs.se)


def test_volatility_is_in_the_units_of_the_input():
    fit = eb.fit(eb.SV(), simulated_returns() / 100, **QUICK)
    standardised = simulated_returns() / 100 / fit.path("volatility")["mean"]
    assert_within_error((standardised**2).mean(), 1, math.sqrt(2 / 500))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: 100 + simulated_returns().cumsum(), "looks like prices.*eb.prices"),
        (lambda: eb.prices(simulated_returns()), "looks like returns.*eb.returns"),
        (lambda: np.full(500, 0.3), "no variation"),
        (lambda: eb.prices(np.full(500, 4.0)), "no variation"),
        (lambda: np.array([0.1, -0.2, 0.3]), "too few"),
        (lambda: simulated_returns().mask(np.arange(500) == 2), "no return at 2020-01-06"),
        (lambda: simulated_returns().mask(np.arange(500) == 2, np.inf), "2020-01-06"),
        (lambda: eb.prices(simulated_prices().mask(np.arange(501) == 3, 0)), "non-pos.*2020-01-06"),
        (lambda: pd.concat([(r := simulated_returns()), r[2:3] + 1]), "different.*2020-01-06"),
    ],
)
def test_unusable_series_are_refused_with_the_cause(make, message):
    with pytest.raises(eb.InputError, match=message):
        eb.fit(eb.SV(), make())


def test_a_model_of_the_level_refuses_returns():
    with pytest.raises(eb.InputError, match="needs the level"):
        eb.fit(eb.GrangerSTUR(), simulated_returns())


def test_reversed_and_repeated_rows_give_the_same_series():
    clean = simulated_prices()
    with pytest.warns(eb.DataWarning, match="sorted|repeated") as caught:
        found = eb.prices(pd.concat([clean, clean[7:8]])[::-1])
    assert len(caught) == 2 and found.returns.equals(eb.prices(clean).returns)


def test_a_blank_price_skips_the_day():
    with pytest.warns(eb.DataWarning, match="2020-01-06"):
        assert len(eb.prices(simulated_prices().mask(np.arange(501) == 3))) == 499


def test_zero_returns_are_counted_and_leave_everything_finite():
    r = simulated_returns()
    r.iloc[::10] = r.iloc[100:120] = 0
    with pytest.warns(eb.DataWarning, match="68 of 500 returns are exactly zero"):
        ranking = eb.compare([eb.SV(), eb.GARCH()], r, **ROUGH)
    assert np.isfinite(ranking.table["log_evidence"]).all()
    assert np.isfinite(ranking.fits["sv"].path("volatility")).all(axis=None)


@pytest.mark.parametrize("name", ["stur-g", "stur-g-sv", "stur-l", "stur-l-sv"])
@pytest.mark.filterwarnings("ignore::econbayes.EvidenceWarning")
def test_a_level_that_crosses_zero_leaves_everything_finite(name):
    prices = simulated_prices(200)
    ranking = eb.compare([registry.build(name)], eb.prices(prices / prices.median()), **ROUGH)
    assert np.isfinite(ranking.table["log_evidence"]).all()
    assert np.isfinite(ranking.fits[name].path("root")).all(axis=None)


def test_a_broken_peg_gives_the_same_evidence_twice():
    r = simulated_returns()
    r.iloc[250] = 40 * r.std()
    a, b = (eb.compare([eb.SV()], r, seed=s, progress=False).evidences["sv"] for s in (1, 2))
    assert a.reliable and b.reliable
    assert_within_error(a.log_evidence, b.log_evidence, a.se, b.se)


def test_with_everything_fixed_the_evidence_is_the_likelihood():
    """Without persistence, each return is a normal mixture that quadrature integrates."""
    r, fixed = simulated_returns(), {"variance": 0.4, "persistence": 0.0, "vol_of_vol": 0.7}
    fit = eb.fit(eb.SV(priors={k: eb.Fixed(v) for k, v in fixed.items()}), r, **QUICK)
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    densities = stats.norm.pdf(r.to_numpy()[:, None], 0, np.sqrt(0.4 * np.exp(0.7 * nodes)))
    found = eb.evidence(fit, seed=1)
    assert found.reliable and fit.idata["latent"]["volatility"].std("draw").min() > 0
    exact = np.log(densities @ weights / weights.sum()).sum()
    assert_within_error(found.log_evidence, exact, found.se)


def test_an_unconverged_fit_is_flagged_everywhere(series, sv_fit, tmp_path):
    with pytest.warns(eb.ConvergenceWarning, match="Raise"):
        poor = eb.fit(eb.GARCH(), series, draws=20, tune=0, seed=1)
    with pytest.warns(eb.EvidenceWarning):
        ranking = eb.compare({"poor": poor, "good": sv_fit}, seed=1)
    ranking.save(tmp_path / "ranking.nc")
    for each in (ranking, eb.load(tmp_path / "ranking.nc")):
        assert each.table["reliable"].to_dict() == {"good": True, "poor": False}
        assert not each.bayes_factor("good", "poor").reliable and "unreliable" in str(each)


@pytest.mark.parametrize("change", [lambda r: r[1:], lambda r: 2 * r])
def test_fits_to_different_observations_are_not_ranked(change):
    a, b = (eb.fit(eb.RandomWalk(), f(simulated_returns()), **QUICK) for f in (pd.Series, change))
    with pytest.raises(eb.InputError, match="observations differ"):
        eb.compare({"a": a, "b": b})


def test_extreme_odds_stay_in_logs():
    observed = simulated_returns().to_frame()
    logs = {"worse": -7000.0, "better": -5000.0}
    ranking = eb.compare({n: eb.Evidence(v, 0.01, "given", observed) for n, v in logs.items()})
    assert ranking.bayes_factor("better", "worse").log_bayes_factor == 2000
    assert list(ranking.table["probability"]) == [1, 0]


def test_two_fits_of_one_model_tie(series):
    assert eb.compare({"a": eb.GARCH(), "b": eb.GARCH()}, series, **QUICK).ties


def test_an_improper_prior_fits_but_has_no_evidence(series):
    fit = eb.fit(eb.Bilinear(priors={"psi": eb.Flat()}), series, **QUICK)
    with pytest.raises(eb.InputError, match="'psi'"):
        eb.evidence(fit)
