"""Tables of prices and returns, and what factor SV and DCC share."""

import json

import numpy as np
import pytest
from support.cases import all_cases
from support.command import run
from support.dated import QUIET
from support.montecarlo import assert_same_posterior, assert_within_error

import econbayes as eb

pytestmark = pytest.mark.filterwarnings("ignore::econbayes.ConvergenceWarning")
OURS = [case for case in all_cases() if case.model.takes == "several"]


def rates(rows=80):
    return eb.datasets.load("pln").tail(rows)


def test_holidays_are_dropped_before_returns_are_taken():
    table = rates()
    table.iloc[10, 0] = table.iloc[20, 1] = np.nan
    with pytest.warns(eb.DataWarning, match="aligned on their 78 common dates"):
        data = eb.prices(table)
    expected = 100 * np.log(table.dropna()).diff()[1:].to_numpy()
    assert data.returns.to_numpy() == pytest.approx(expected)
    own = {name: 100 * np.log(column.dropna()).diff()[1:] for name, column in table.items()}
    assert eb.returns(own).returns.to_numpy() == pytest.approx(expected)
    assert eb.prices(table[::-1].reset_index()).returns.equals(data.returns)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(copy=3 * t["EUR"]), "'copy' repeats 'EUR'"),
        (lambda t: t.assign(peg=7.46), "'peg' has no variation"),
        (lambda t: t.assign(late=t["EUR"].tail(6)), "share only 6 dates.*'late'"),
        (lambda t: t.assign(text="x"), "'text' holds 'x'"),
        (lambda t: t.assign(cross=t["EUR"] / t["GBP"]), "collinear: EUR, GBP, cross"),
        (lambda t: t[["EUR", "GBP"]], "2 factors are too many for the 2 series EUR, GBP"),
    ],
)
def test_bad_series_are_named(change, words):
    with pytest.raises(eb.InputError, match=words):
        eb.FactorSV(2).bind(eb.prices(change(rates())))


def test_a_pegged_series_is_flagged():
    noise = np.exp(1e-5 * np.random.default_rng(0).standard_normal(80))
    with pytest.warns(eb.DataWarning, match="looks pegged"):
        data = eb.prices(rates().assign(krone=7.46 * noise, shadow=rates()["GBP"] * noise[::-1]))
    assert (
        "'krone' looks pegged" in data.doubts[0]
        and "'shadow' looks pegged to 'GBP'" in data.doubts[1]
    )


def test_a_model_of_one_series_says_what_to_do_with_several():
    with pytest.raises(eb.InputError, match="takes one series, and these are 3"):
        eb.fit(eb.SV(), eb.prices(rates()))
    with pytest.raises(eb.InputError, match="cannot be ranked together"):
        eb.compare([eb.SV(), eb.DCC()], eb.prices(rates()))


@pytest.mark.parametrize(
    "model", [eb.DCC("t"), pytest.param(eb.FactorSV(1), marks=pytest.mark.slow)]
)
def test_no_evidence_depends_on_order_or_units(model):
    table = eb.prices(rates(150)).returns
    moved = table.iloc[:, ::-1] * [1e3, 1e-2, 1]
    first, second = (
        eb.evidence(eb.fit(model, t, **QUIET), target_se=0.05, **QUIET) for t in (table, moved)
    )
    assert_within_error(
        first.log_evidence, second.log_evidence + 149 * np.log(10), first.se, second.se
    )


@pytest.mark.parametrize("command", ["fit", "compare", "forecast", "backtest"])
def test_the_commands_take_the_columns_jointly(command, tmp_path):
    rates().to_csv(file := tmp_path / "rates.csv")
    columns = (
        ["--column", "EUR", "--column", "gbp"]
        if command in ("fit", "compare")
        else ["--weight", "EUR=0.5,GBP=0.5"]
    )
    more = ["--last", "3"] * (command == "backtest") + ["--draws", "200", "--seed", "1", "--json"]
    printed = json.loads(run(command, file, "--model", "ccc", *columns, *more).out)
    assert printed["observations"] == (3 if command == "backtest" else 79)
    assert "CHF" not in json.dumps(printed)


@pytest.mark.slow
def test_both_families_are_ranked_checked_backtested_and_reported(tmp_path):
    data, rivals = eb.prices(rates(200)), [eb.FactorSV(0), eb.FactorSV(1), eb.DCC("t")]
    ranking = eb.compare(rivals, data, **QUIET)
    assert ranking.table.index[-1] == "factor-sv(factors=0)"
    assert eb.forecast(ranking, 2, seed=1).correlation().loc["EUR", "CHF"] > 0.7
    assert eb.backtest(rivals, data, last=20, **QUIET).table.index[-1] == "factor-sv(factors=0)"
    risk = eb.backtest(rivals, data, last=5, weights=[1, 1, 1], **QUIET).value_at_risk().mean()
    assert risk.idxmin() == "factor-sv(factors=0)"
    for result in (ranking, ranking.fits["factor-sv"]):
        assert "the returns of " in result.report(tmp_path / "r.html", progress=False).read_text()
    assert ranking.fits["dcc-t"].report(tmp_path / "r.ipynb", progress=False).exists()
    assert len(eb.check_fit(ranking.fits["factor-sv"], seed=1).table) == 3


@pytest.mark.slow
@pytest.mark.parametrize("case", OURS, ids=lambda case: case.name)
def test_the_published_sampler_passes_its_check_and_agrees(case):
    data = case.data()
    check = eb.check_sampler(case.model, data, engine="classic", **QUIET)
    assert check.passed, check.doubts
    fits = (
        eb.fit(case.model, data, engine=e, draws=2000, chains=2, **QUIET)
        for e in ("classic", "gibbs")
    )
    assert_same_posterior(*fits, case.invariants)
