"""Data for tests: simulated, or read in place from the reference folder beside the checkout."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from .packaged import TABLES

ROOT = Path(__file__).parents[2]
REFERENCE = Path(os.environ.get("ECONBAYES_REFERENCE", ROOT.parent / "shared"))
_COPIES = tempfile.TemporaryDirectory()


def reference_file(name):
    """A file such as "data/sp500.csv". Without it or a package's copy, the test is skipped."""
    if not (REFERENCE / name).exists() and Path(name).stem in TABLES:
        TABLES[Path(name).stem]().to_csv(copy := Path(_COPIES.name, Path(name).name), index=False)
        return copy
    if not (REFERENCE / name).exists():
        pytest.skip(f"{name} is not redistributed; set ECONBAYES_REFERENCE to a folder that has it")
    return REFERENCE / name


def simulated_returns(count=500, seed=0):
    rng, h = np.random.default_rng(seed), np.zeros(count + 1)
    for t in range(count):
        h[t + 1] = 0.95 * h[t] + 0.25 * rng.standard_normal()
    dates = pd.bdate_range("2020-01-02", periods=count, name="date")
    return pd.Series(0.6 * np.exp(h[1:] / 2) * rng.standard_normal(count), dates, name="rate")


def simulated_prices(count=500, seed=0, first=4.0):
    steps = np.concatenate([[0.0], simulated_returns(count, seed)])
    dates = pd.bdate_range("2020-01-01", periods=count + 1, name="date")
    return pd.Series(first * np.exp(np.cumsum(steps) / 100), dates, name="rate")
