import numpy as np
import pandas as pd
import pytest

import econbayes as eb


def rows(loadings):
    covariance = np.outer(loadings, loadings) + np.eye(3)
    return eb.SEM.rows_from(pd.DataFrame(covariance, columns=[*"abc"]), 400)


def test_equal_loadings_give_spearman_and_browns_value_whatever_their_signs():
    best = eb.maximum_likelihood(eb.SEM("f =~ a + b + c"), rows([1, -1, 1]))
    assert eb.sem_reliability(best).loc["f"].tolist() == pytest.approx([3, 0.75, 0.75], abs=1e-5)


def test_alpha_understates_unequal_loadings():
    model, table = eb.SEM("f =~ a + b + c"), rows([2, 1, 0.5])
    found = eb.sem_reliability(eb.maximum_likelihood(model, table)).loc["f"]
    assert found["composite"] == pytest.approx(12.25 / 15.25, abs=1e-5)
    assert found["alpha"] == pytest.approx(1.5 * (1 - 8.25 / 15.25))
    drawn = eb.sem_reliability(eb.fit(model, table, seed=1, progress=False)).loc["f"]
    assert drawn["alpha"] < drawn["lower"] < found["composite"] < drawn["upper"]


def test_a_model_without_factors_is_refused():
    with pytest.raises(eb.InputError, match="two observed indicators"):
        eb.sem_reliability(eb.maximum_likelihood(eb.SEM("a ~ b"), rows([1, 1, 1])))
