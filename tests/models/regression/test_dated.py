"""What regimes and components share: their data, forecasts, backtests, files and commands."""

import json

import numpy as np
import pandas as pd
import pytest
from support.cases import all_cases
from support.command import run
from support.dated import QUIET, quarterly
from support.montecarlo import assert_same_posterior, assert_within_error

import econbayes as eb

pytestmark = pytest.mark.filterwarnings("ignore::econbayes.EconbayesWarning")
BOTH = pytest.mark.parametrize("kind", [eb.MarkovSwitching, eb.UnobservedComponents])
SHORT = QUIET | {"draws": 200, "tune": 100}
OURS = [c for c in all_cases() if isinstance(c.model, eb.MarkovSwitching | eb.UnobservedComponents)]


def table(rows=60):
    e, x = np.random.default_rng(0).standard_normal((2, rows))
    return quarterly(g=3 + np.repeat([0, 4], rows // 2) + x + e, x=x)


def likelihood(problem, values):
    return problem.log_likelihood(values, None, 1)


@BOTH
def test_a_series_is_its_returns_or_its_level(kind):
    g = table()["g"]
    values = (plain := kind("y ~ lag(y)").bind(g)).space.sample(np.random.default_rng(0), 3)
    for data in (eb.levels(g), eb.prices(np.exp(np.cumsum([0, *g]) / 100))):
        assert likelihood(kind("y ~ lag(y)").bind(data), values) == pytest.approx(
            likelihood(plain, values)
        )


@BOTH
def test_it_ranks_against_models_of_a_series(kind):
    ranking = eb.compare([kind(), eb.RandomWalk()], eb.levels(table()["g"]), **SHORT)
    outlook = eb.forecast(ranking.fits[kind().name], 2, seed=1)
    assert ranking.fits[kind().name].observations == 59
    assert 5 < outlook.prices()["median"].iloc[-1] < 9
    assert set(eb.forecast(ranking, 2, seed=1).weights) == {kind().name, "random-walk"}


@BOTH
def test_no_likelihood_depends_on_origins_or_units(kind):
    model, moved = (
        kind("g ~ x"),
        table().assign(g=lambda t: 1e4 * t["g"] + 1e7, x=lambda t: t["x"] / 50 + 2000),
    )
    first, second = (
        eb.evidence(eb.fit(model, t, **QUIET), target_se=0.02, **QUIET) for t in (table(), moved)
    )
    assert_within_error(
        first.log_evidence, second.log_evidence + 60 * np.log(1e4), first.se, second.se
    )


@BOTH
def test_a_backtest_scores_each_row_from_earlier_ones(kind):
    data = table().assign(g=lambda t: t["g"].mask(np.arange(60) == 55))
    whole = kind("g ~ lag(g) + x").bind(data)
    values = whole.start(np.random.default_rng(0), 0)
    held = whole.model.with_priors({n: eb.Fixed(v) for n, v in whole.space.split(values).items()})
    result = eb.backtest(held, data, last=8, refit_every=5, draws=10, **QUIET)
    assert result.log_scores.iloc[:, 0].to_numpy() == pytest.approx(
        whole.pointwise(values[None], np.random.default_rng(0))[0, -8:]
    )
    assert result.returns.index.equals(whole.observed.index[-8:])


@BOTH
def test_it_is_forecast_and_backtested_beside_a_var(kind):
    rivals, data = {"own": kind("g ~ 1"), "var": eb.VAR(1)}, table()[["g"]]
    outlook = eb.forecast(eb.compare(rivals, data, **SHORT), 2, seed=1)
    assert outlook.summary()["median"].between(4, 10).all()
    assert eb.backtest(rivals, data, last=4, **SHORT).log_scores.shape == (4, 2)


@BOTH
def test_columns_may_give_the_dates_and_still_be_regressors(kind, tmp_path):
    data = table().assign(year=lambda t: t.index.year, quarter=lambda t: t.index.quarter)
    fit = eb.fit(kind("g ~ C(quarter) + lag(x)"), data.reset_index(drop=True)[::-1], **SHORT)
    fit.save(tmp_path / "fit.nc")
    future = {"quarter": [1, 2], "x": 0.0}
    ours, theirs = (
        eb.forecast(f, 2, regressors=future, seed=1) for f in (fit, eb.load(tmp_path / "fit.nc"))
    )
    assert ours.dates[0] == pd.Timestamp("2005-01-01") and ours.mean.equals(theirs.mean)


@BOTH
def test_a_left_out_date_is_refused(kind):
    with pytest.raises(eb.InputError, match="dates jump from 1994-10-01 to 1995-04-01"):
        kind("g ~ 1").bind(table().drop("1995-01-01"))


@BOTH
def test_the_checks_find_a_cycle_that_the_model_lacks(kind):
    data = table(120).assign(g=lambda t: t["g"] + 3 * np.tile([1, 1, 0, -1, -1, 0], 20))
    assert "autocorrelation" in eb.check_fit(eb.fit(kind("g ~ x"), data, **SHORT), seed=1).failures


@pytest.mark.parametrize("command", ["fit", "compare", "forecast", "backtest"])
def test_the_commands_take_a_formula_or_a_series(command, tmp_path):
    table().to_csv(file := tmp_path / "g.csv")
    more = ["--last", "3"] * (command == "backtest") + ["--draws", "200", "--seed", "1", "--json"]
    for how in (
        ["--model", "uc", "--formula", "g ~ 1"],
        ["--model", "markov-switching", "--column", "g", "--input", "levels"],
    ):
        printed = json.loads(run(command, file, *how, *more).out)
        assert printed["observations"] == (3 if command == "backtest" else 59 + ("uc" in how))


@pytest.mark.slow
@pytest.mark.parametrize("case", OURS, ids=lambda case: case.name)
def test_the_published_sampler_passes_its_check_and_agrees(case):
    data = case.data()
    check = eb.check_sampler(case.model, data, engine="classic", **QUIET)
    assert check.passed, check.doubts
    assert_same_posterior(
        *(eb.fit(case.model, data, engine=e, **QUIET) for e in ("classic", "gibbs")),
        case.invariants,
    )


@pytest.mark.slow
@BOTH
def test_a_report_has_every_section(kind, tmp_path):
    ranking = eb.compare([kind("g ~ 1"), eb.Regression("g ~ 1")], table(), **QUIET)
    page = ranking.report(tmp_path / "report.html", progress=False).read_text()
    assert "The regimes, by date." in page or "The outcome, and its components." in page
    assert "Not available" not in page
