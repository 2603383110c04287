"""Papers on calibrated models, systems of equations and composite rankings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import econbayes as eb
from benchmarks.harness import reference_file
from .figures import Figure


def _printed(name: str, *index: int) -> pd.DataFrame:
    return pd.read_csv(reference_file(f"specs/data/{name}.csv"), index_col=list(index or [0]))


def soltysiak() -> Iterator[Figure]:
    """Sołtysiak (2023): KMG growth

    The steady state, and the growth rate of a deviation from it under his discrete scheme.
    """
    steady = eb.KMG().steady_state()
    printed = {"wage_share": 0.560, "labour": 0.582, "money": 0.358, "profit_rate": 0.076}
    for name, published in printed.items():
        yield Figure(f"Steady `{name}`", published, round(steady[name], 3))
    for name, economy, verdict in (
        ("Reactions 1", eb.KMG(reactions=1), "stable"),
        ("Reactions 4", eb.KMG(reactions=4), "a lasting cycle"),
        ("Reactions 5", eb.KMG(reactions=5), "explodes"),
        ("A strong Taylor rule", eb.KMG("kmgt-s", taylor="strong"), "converges"),
    ):
        literal, exact = (economy.stability(scheme=s)["growth_rate"] for s in ("literal", "ode"))
        cause = f"His differential equations give {exact:.3f}".replace("-", "−")
        yield Figure(name, verdict, round(literal, 3), cause * int((literal < 0) != (exact < 0)))


def pawlowski() -> Iterator[Figure]:
    """Pawłowski (1980): a demoeconometric model of Poland

    His multipliers, and his scenarios of moderate (A) and fast (B) growth in 1976.
    """
    solver = eb.SystemSolver(eb.example_system("pawlowski"))
    table = -_printed("pawlowski_appendix_a_printed")
    form = solver.reduced_form()["mean"].unstack().rename(columns={"Intercept": "X10"})
    agreeing = np.isclose(form.reindex_like(table).fillna(0), table, 1e-5, 1e-12).sum()
    yield Figure("Multipliers, and those that agree", table.size, agreeing, "Misprints")
    moderate = pd.concat(
        [_printed("pawlowski_table6_observed").loc[:1970], _printed("pawlowski_table4_scenario_a")]
    )
    moderate.loc[[1974, 1976], "X19"] = 1  # Printed in the row of X20.
    results = _printed("pawlowski_tables7_11_simulations", 1, 2, 3)["value"]
    for scenario, inputs in (("A", moderate), ("B", _printed("pawlowski_table5_scenario_b"))):
        inputs = inputs.loc[list(range(1960, 1977, 2))].assign(Y5=16.4, Y6=16.45, X18=0)
        ours = solver.simulate(inputs, dynamic=False, shocks=False).mean.loc[1976]
        for variable, meaning, cause in (
            ("Y18", "National income", ""),
            ("Y24", "Urban birth rate", "Not known"),
            ("Y25", "Rural birth rate", "Not known"),
        ):
            published = results[variable, scenario, 1976]
            yield Figure(f"{meaning}, {scenario}", published, round(ours[variable], 1), cause)


def bal_domanska() -> Iterator[Figure]:
    """Bal-Domańska and Wilk (2011): sustainable development of Poland's regions

    The overall ranking, from the printed scores of its areas.
    """
    areas, overall = _printed("voivodeship_area_scores", 0, 1), _printed("voivodeship_overall")
    years = {year: areas[f"smr_{year}"].unstack() for year in (2005, 2009)}
    scores = pd.concat(years, names=["year"]).swaplevel(0, 1)
    ranking = eb.composite_ranking(
        scores, areas={name: [name] for name in scores}, period="year", bounds=(0, 1)
    )
    for year, spread in ((2005, 20.71), (2009, 15.16)):
        same = ranking.ranks.xs(year, level="year")[overall.index] == overall[f"rank_{year}"]
        yield Figure(f"Ranks in {year}, and those that agree", len(overall), same.sum())
        ours = ranking.cohesion().loc[("overall", year), "cv"]
        yield Figure(f"Coefficient of variation in {year}, percent", spread, round(ours, 2))
    ours = ranking.correlation().loc["overall", "scores"]
    yield Figure("Correlation of the two years", 0.92, round(ours, 3), "Theirs is that of ranks")


PAPERS = (soltysiak, pawlowski, bal_domanska)
