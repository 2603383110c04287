import json

import pytest
from support.command import run
from support.data import simulated_prices

import econbayes as eb


@pytest.fixture
def file(tmp_path):
    table = simulated_prices().to_frame("EUR").assign(flat=2.0)
    table["broken"] = table["EUR"].mask(table.index == "2020-01-06", -1)
    table.to_csv(tmp_path / "rates.csv")
    return tmp_path / "rates.csv"


def test_compare_prints_the_same_json_for_the_same_seed(file):
    line = ["compare", file, "--column", "EUR", "--model", "garch(p=2)", "--model", "random-walk"]
    first, second = (run(*line, "--seed", 1, "--json") for _ in range(2))
    result = json.loads(first.out)
    assert first.out == second.out and result["observations"] == 500
    assert [model["name"] for model in result["models"]] == ["garch(p=2)", "random-walk"]
    assert {"log_evidence", "se", "reliable", "log10_bayes_factor"} < set(result["models"][0])


def test_fit_prints_what_it_saves(file, tmp_path):
    saved = tmp_path / "fit.nc"
    done = run("fit", file, "--column", "EUR", "--model", "garch", "--json", "--output", saved)
    printed = json.loads(done.out)["parameters"]["beta"]
    assert printed["mean"] == eb.load(saved).summary().loc["beta", "mean"]


def test_inspect_counts_the_rows(file):
    assert json.loads(run("inspect", file, "--json").out)["rows"] == 501


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--column", "USD"], "'USD'"),
        (["--column", "flat"], "no variation"),
        (["--column", "broken"], "2020-01-06"),
        (["--column", "EUR", "--model", "garhc"], "Did you mean 'garch'"),
        (["--column", "EUR", "--priors", "mine"], "kwiatkowski2011"),
        (["--column", "EUR", "--input", "returns"], "looks like prices"),
        ([], "--column"),
    ],
)
def test_bad_input_exits_with_two_and_names_the_cause(file, options, cause):
    done = run("compare", file, *options)
    assert (done.code, done.out) == (2, "") and cause in done.err


def test_a_missing_file_is_named():
    done = run("compare", "nowhere.csv")
    assert done.code == 2 and "nowhere.csv" in done.err


@pytest.mark.slow
def test_the_demo_ranks_six_models_reliably():
    models = json.loads(run("demo", "--json").out)["models"]
    assert len(models) == 6 and all(m["reliable"] and m["se"] <= 0.1 for m in models)
