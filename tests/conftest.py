import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

import econbayes as eb  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def series():
    """500 clean returns with stochastic volatility, as prices on weekdays."""
    from support.data import simulated_prices

    return eb.prices(simulated_prices())


@pytest.fixture(scope="session")
def sv_fit(series):
    return eb.fit(eb.SV(), series, seed=1, progress=False)


@pytest.fixture(scope="session")
def ranking(series, sv_fit):
    rivals = {"sv": sv_fit, "garch": eb.GARCH(), "random-walk": eb.RandomWalk()}
    return eb.compare(rivals, series, seed=1, progress=False)
