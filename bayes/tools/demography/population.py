"""Life tables and cohort projections, with the uncertainty of fitted schedules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.results.fit import Fit
from econbayes.bayes.results.result import Result
from econbayes.bayes.runtime.threads import settle_seed
from econbayes.models.core.errors import (
    ConvergenceWarning,
    InputError,
    require_count,
    require_probability,
    unknown,
    warn,
)
from econbayes.models.demography.life_table import OLDEST, DeathRates
from econbayes.samplers.numerics.compilation import Array
from .vital_rates import birth_rates, by_age, death_rates

_SEXES = ("female", "male")
_MOST_NUMBERS = 250_000_000


def life_table(
    mortality: Fit | pd.Series, *, probability: float = 0.9, probabilities: bool = False
) -> pd.DataFrame:
    """By age, up to 120: the death ``rate``, ``survival`` from the first age, and ``expectancy``.

    Life expectancy is a half plus the chances of seeing each later birthday (Florczak, 2013,
    equation 25). For a fit these are posterior means, each with ``_lower`` and ``_upper`` bounds.

    Parameters
    ----------
    mortality
        A fit of :class:`Mortality`, or known rates by age. Each holds until the next age given.
    probability
        Of the equal-tailed intervals.
    probabilities
        Whether known rates are probabilities of dying within the year, and not hazards.

    Returns
    -------
    pandas.DataFrame
        A row for each age.

    Examples
    --------
    >>> print(life_table(pd.Series({0: 0.5}), probabilities=True).loc[0, "expectancy"])
    1.5
    """
    deaths, columns = death_rates(mortality, probabilities), {}
    rates = np.minimum(deaths.rates, 1.0) if deaths.probabilities else deaths.rates
    functions = {"rate": rates, "survival": deaths.survival(), "expectancy": deaths.expectancy()}
    for name, draws in functions.items():
        band = _band(draws, probability)
        columns[name] = band.pop("mean")
        if isinstance(mortality, Fit):
            columns |= {f"{name}_{end}": each for end, each in band.items()}
    table = pd.DataFrame(columns, pd.Index(deaths.ages, name="age"))
    table.attrs["doubts"] = _doubts([mortality])
    return table


def _band(draws: Array, probability: float) -> dict[str, Array]:
    require_probability(probability)
    lower, upper = np.quantile(draws, [(1 - probability) / 2, (1 + probability) / 2], axis=0)
    return {"mean": draws.mean(axis=0), "lower": lower, "upper": upper}


def _doubts(sources: list[Any]) -> tuple[str, ...]:
    fits = [source for source in sources if isinstance(source, Fit)]
    doubts = tuple(dict.fromkeys(f"{f.model.name}: {doubt}" for f in fits for doubt in f.doubts))
    for doubt in doubts:
        warn(f"The schedule is unreliable. {doubt}", ConvergenceWarning)
    return doubts


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Result):
    """A population's future, for each draw of its schedules.

    Attributes
    ----------
    draws
        ``population`` by draw, year, sex and age, at the start of each year; and the ``births`` and
        ``deaths`` of the year before. The last age holds everyone older too.
    doubts
        Why the result is not ``reliable``; empty when it is.
    """

    draws: xr.Dataset
    doubts: tuple[str, ...] = ()

    def summary(self, quantity: str = "population", probability: float = 0.9) -> pd.DataFrame:
        """By year: the mean and equal-tailed band of a total.

        The quantities are ``"population"``, ``"births"``, ``"deaths"``, ``"working_age_share"``
        (ages 15 to 64) and ``"old_age_dependency"`` (65 and over, for each of working age).
        """
        people = self.draws["population"].sum("sex")
        total, working = people.sum("age"), people.sel(age=slice(15, 64)).sum("age")
        known = {
            "population": total,
            "births": self.draws["births"],
            "deaths": self.draws["deaths"],
        }
        if people["age"].max() >= 65:
            known["working_age_share"] = working / total
            known["old_age_dependency"] = people.sel(age=slice(65, None)).sum("age") / working
        if quantity not in known:
            raise unknown("quantity", quantity, known)
        table = pd.DataFrame(
            _band(known[quantity].to_numpy(), probability), total["year"].to_index()
        )
        table.attrs["doubts"] = self.doubts
        return table.dropna()

    def plot(self, probability: float = 0.9) -> Figure:
        """The total by year, and the ages in the first year and the last."""
        from .plots import plot_projection

        total = self.summary("population", probability)
        return plot_projection(total, self.draws["population"], probability, self.doubts)

    @property
    def heading(self) -> str:
        count = self.draws.sizes["draw"]
        return "Projected population" + f", with a 90% band from {count:,} draws" * (count > 1)

    def _tables(self) -> dict[str, Table]:
        table = self.summary()
        rows = np.unique(np.linspace(0, len(table) - 1, 11).round().astype(int))
        shown = table.iloc[rows, : 3 if self.draws.sizes["draw"] > 1 else 1]
        style = ",.0f" if shown.min(axis=None) > 1e3 else ".5g"
        return {"population": Table.of(shown, style)._replace(numbers=table)}


def project_population(
    population: pd.DataFrame | pd.Series,
    mortality: Any,
    fertility: Fit | pd.Series,
    *,
    years: int = 25,
    first_year: int = 0,
    total_fertility: ArrayLike | None = None,
    improvement: float = 0.0,
    migration: pd.DataFrame | pd.Series | None = None,
    female_share: float = 0.488,
    probabilities: bool = False,
    draws: int = 500,
    seed: int | None = None,
) -> Projection:
    """Age each cohort a year at a time, and add each year's births (Florczak, 2013).

    The bands show uncertainty about the fitted schedules, and none about how they will change.

    Parameters
    ----------
    population
        By single age from 0: the columns ``female`` and ``male``, or a Series of women alone.
    mortality, fertility
        Fits of :class:`Mortality` and :class:`Fertility`, or Series of known rates by age.
        ``mortality`` may be a dictionary of those by sex.
    years, first_year
        How many years to project, and the label of the first.
    total_fertility
        Replaces the schedule's own total: one number, one a year, or an array (draw, year).
    improvement
        The share by which every death rate falls each year after the first.
    migration
        Net arrivals by age, laid out like ``population``, added at the end of each year.
    female_share
        Of births.
    probabilities
        Whether known death rates are probabilities of dying within the year, and not hazards.
    draws, seed
        The number of draws of the schedules, and their seed.

    Returns
    -------
    Projection
        Draws of the population, by year and age.
    """
    require_count("years", years, 1)
    require_count("draws", draws, 1)
    if not (0 < female_share < 1 and -1 < improvement < 1):
        raise InputError("female_share must lie between 0 and 1, and improvement between −1 and 1.")
    sexes, start, last = _people(population, "population", 0.0)
    arrivals = np.zeros(start.shape) if migration is None else _arrivals(migration, sexes)
    sources = _by_sex(mortality, sexes)
    totals = None if total_fertility is None else _totals(total_fertility, years)
    uncertain = any(isinstance(each, Fit) for each in (*sources, fertility))
    count = len(totals) if totals is not None and len(totals) > 1 else draws if uncertain else 1
    if count * (years + 1) * len(sexes) * (last + 1) > _MOST_NUMBERS:
        raise InputError("This projection would take over 2 GB. Ask for fewer draws or years.")
    rng = np.random.default_rng(settle_seed(seed))
    # Sexes that share a fit share its draws.
    drawn = {id(each): death_rates(each, probabilities, count, rng) for each in sources}
    schedules = [drawn[id(each)] for each in sources]
    if (first := max(each.first_age for each in schedules)) > 0:
        raise InputError(
            f"The death rates begin at the age {first}. A projection needs them from 0."
        )
    rates = birth_rates(fertility, count, rng)
    if totals is not None and not rates.any():
        raise InputError("fertility is zero at every age, so total_fertility cannot rescale it.")
    now, shares = np.tile(start, (count, 1, 1)), np.array([female_share, 1 - female_share])
    people = np.empty((count, years + 1, len(sexes), last + 1))
    births, deaths = np.full((2, count, years + 1), np.nan)
    people[:, 0] = start[:, : last + 1]
    for year in range(years):
        scale = 1.0 if totals is None else totals[:, year] / rates.sum(axis=1)
        born = np.outer(scale * (rates * now[:, 0]).sum(axis=1), shares[: len(sexes)])
        aged = _aged(now, born, schedules, (1 - improvement) ** year)
        births[:, year + 1] = born.sum(axis=1)
        deaths[:, year + 1] = births[:, year + 1] + (now - aged).sum(axis=(1, 2))
        if (now := aged + arrivals).min() < 0:
            raise InputError(
                f"In year {first_year + year}, more people aged {np.argwhere(now < 0)[0, 2]} would "
                "leave than there are. Reduce the migration."
            )
        people[:, year + 1] = np.add.reduceat(now, range(last + 1), axis=2)
    dims = ("draw", "year", "sex", "age")
    labels = [range(count), first_year + np.arange(years + 1), sexes, range(last + 1)]
    quantities = {
        "population": (dims, people),
        "births": (dims[:2], births),
        "deaths": (dims[:2], deaths),
    }
    dataset = xr.Dataset(quantities, dict(zip(dims, labels, strict=True)))
    return Projection(dataset, _doubts([*sources, fertility]))


def _aged(now: Array, born: Array, schedules: list[DeathRates], factor: float) -> Array:
    """The survivors a year on, as (draw, sex, age)."""
    aged = np.empty(now.shape)
    for sex, schedule in enumerate(schedules):
        newborn, others = schedule._replace(rates=factor * schedule.rates).cohort_survival()
        aged[:, sex, 0], aged[:, sex, 1:] = born[:, sex] * newborn, (now[:, sex] * others)[:, :-1]
    return aged


def _people(
    given: pd.DataFrame | pd.Series, what: str, least: float
) -> tuple[list[str], Array, int]:
    """The sexes, numbers as (sex, age), and the last age given."""
    columns = dict(given.items()) if isinstance(given, pd.DataFrame) else {"female": given}
    if set(columns) not in ({"female"}, set(_SEXES)):
        raise InputError(
            f'{what} needs the columns "female" and "male", with the age as its index; it has '
            f"{', '.join(map(str, columns))}."
        )
    sexes = list(_SEXES[: len(columns)])
    table = pd.DataFrame({sex: by_age(columns[sex], what, least) for sex in sexes})
    if least == 0 and (len(table) < 2 or table.index[-1] != len(table) - 1):
        raise InputError(f"{what} needs a row for every single age from 0. Split any groups.")
    return sexes, table.reindex(range(OLDEST + 1), fill_value=0).to_numpy().T, int(table.index[-1])


def _arrivals(migration: pd.DataFrame | pd.Series | None, sexes: list[str]) -> Array:
    theirs, numbers, _ = _people(migration, "migration", -np.inf)
    if theirs != sexes:
        raise InputError(f"migration must have the population's columns: {', '.join(sexes)}.")
    return numbers


def _by_sex(mortality: Any, sexes: list[str]) -> list[Any]:
    if not isinstance(mortality, Mapping | pd.DataFrame):
        return [mortality] * len(sexes)
    if missing := [sex for sex in sexes if sex not in mortality]:
        raise InputError(f"mortality has nothing for {missing[0]!r}. Give a fit or rates by sex.")
    return [mortality[sex] for sex in sexes]


def _totals(given: ArrayLike | None, years: int) -> Array:
    try:
        totals = np.atleast_2d(np.asarray(given, dtype=float))
        totals = np.broadcast_to(totals, (len(totals), years))
    except (TypeError, ValueError):
        totals = np.array([[np.nan]])
    if not (np.isfinite(totals) & (totals >= 0)).all():
        raise InputError(
            f"total_fertility must be one number of zero or more, {years} of them, or an array of "
            f"the shape (draws, {years})."
        )
    return totals
