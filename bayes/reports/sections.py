"""What a report says, whatever its format. Everything here comes through the model contract."""

from collections.abc import Mapping
from contextlib import suppress

import pandas as pd

from econbayes.models.core.components.several_series import JointModel
from econbayes.models.core.data.series import Declared, TimeSeries, label
from econbayes.models.core.errors import InputError
from econbayes.models.core.program.model import ProgramModel
from ..analysis.adequacy import check_if_quick
from ..analysis.contributions import contributions
from ..analysis.sensitivity import prior_sensitivity
from ..comparison.ranking import Ranking, assessed, fits_of
from ..display import tables
from ..display.blocks import Blocks, Code, Equations, Heading, Paragraph, Picture
from ..display.plots.data import plot_data
from ..display.tables import Table
from ..results.fit import MOST_PANELS, Fit, dated_paths
from ..results.outline import Outline, versions
from ..results.prior_draws import PriorDraws
from ..results.result import Result
from ..runtime.registry import offered
from ..runtime.threads import seed_for
from .checks import predictive_checks
from .programs import model_code, notebook_cells, repeatable, run_code
from .root import root_statement

_MOST_IN_DETAIL = 8  # Models of a ranking that get their own figures and checks.


def outline(result: Result) -> Outline | None:
    """For a fit, a ranking or draws from priors."""
    if isinstance(result, PriorDraws):
        parts = {"Conclusion": lambda: conclusion(result), "Results": lambda: _draws(result)}
        return Outline(parts | {"Reproducing this": versions})
    if not isinstance(result, Fit | Ranking):
        return None
    fits = dict(list(fits_of(result).items())[:_MOST_IN_DETAIL])
    parts = {"Conclusion": lambda: conclusion(result), "Data": lambda: _data(result)}
    if isinstance(result, Ranking):
        parts["Ranking"] = lambda: _ranking(result)
    if fits:
        parts["Equations and priors"] = lambda: _models(fits)
        parts["Parameters"] = lambda: _parameters(fits)
        parts["Diagnostics"] = lambda: _diagnostics(result, fits)
        parts["Predictive checks"] = lambda: _checks(result, fits)
        parts["Prior sensitivity"] = lambda: _sensitivity(result)
    parts["Reproducing this"] = lambda: _reproduction(result)
    name = "ranking" if isinstance(result, Ranking) else "fit"
    return Outline(parts, name, lambda: notebook_cells(result))


def conclusion(result: Fit | Ranking | PriorDraws) -> Blocks:
    if isinstance(result, Ranking):
        result = assessed(result, progress=False)  # An old file lacks these verdicts.
        yield Paragraph(result.conclusion, "lead")
        yield from map(Paragraph, result._features_in_words())
        if checks := result._winner_checks():
            yield Paragraph(checks.sentence, "doubt" if checks.failures else "good")
        doubts = [f"for {n}, {d}" for n, e in result.evidences.items() for d in e.doubts]
        if result.root:
            doubts += [f"for the test of the root, {d}" for d in result.root.factor.doubts]
        trust = (
            "Every estimate passed its checks, and the largest standard error of a log evidence "
            f"is {result.table['se'].max():.2g}. The ranking holds for these rivals and these "
            "priors. It does not say that the winner fits well: see the predictive checks and the "
            "prior sensitivity below."
        )
    else:
        root = root_statement(result) if isinstance(result, Fit) else None
        yield Paragraph(_estimates_in_words(result) + (f" {root.sentence}" if root else ""), "lead")
        doubts = list(result.doubts)
        if root and root.test:
            doubts += [f"for the test of the root, {d}" for d in root.test.factor.doubts]
        trust = "The draws passed their checks. The estimates hold for this model and these priors."
    for doubt in doubts:
        yield Paragraph(f"Unreliable: {doubt}", "doubt")
    if not doubts:
        yield Paragraph(trust, "good")


def _estimates_in_words(result: Fit | PriorDraws) -> str:
    summary = result.summary()
    moving = summary[summary["sd"] > 0]
    phrases = [
        f"{name} is about {row['mean']:.3g} ({row['5%']:.3g} to {row['95%']:.3g})"
        for name, row in moving.head(4).iterrows()
    ]
    if not phrases:
        return f"Every parameter of {result.title} is fixed."
    more = f" {len(moving) - 4} more are in the tables below." if len(moving) > 4 else ""
    return f"Under {result.title}, with 90% intervals: {'; '.join(phrases)}.{more}"


def _data(result: Fit | Ranking) -> Blocks:
    fit = next(iter(fits_of(result).values()), None)
    observed = (
        result.problem.observed
        if isinstance(result, Fit)
        else result.evidences[result.best].observed
    )
    observed = fit.problem.observed if fit else observed
    text = f"{len(observed):,} observations are scored"
    if fit and isinstance(fit.data, Declared):
        units = " Returns are 100 times the change in the log price." * (fit.data.kind == "prices")
        first, last = label(observed.index[0]), label(observed.index[-1])
        names = fit.data.name if isinstance(fit.data, TimeSeries) else ", ".join(fit.data.names)
        text += f": the returns of {names}, from {first} to {last}.{units}"
    yield Paragraph(text.removesuffix(".") + ".")
    yield from (Paragraph(note) for note in (fit.problem.notes if fit else ()))
    if observed.empty:
        return
    # A marker of exact values says nothing where no row has one, as with a binary outcome.
    idle = [name for name in observed if str(name).endswith(" seen") and not observed[name].any()]
    observed = observed.drop(columns=idle)
    described = observed.agg(["mean", "std", "min", "median", "max", "kurt"]).T
    yield Table(described.rename(columns={"std": "sd", "kurt": "excess kurtosis"}))
    in_order = bool(fit and (fit.model.takes != "table" or isinstance(fit.model, JointModel)))
    yield Picture(plot_data(observed, in_order), "What is scored.")


def _ranking(ranking: Ranking) -> Blocks:
    yield Paragraph(
        "The evidence is the probability density of the data under a model, averaged over its "
        "prior. A log10 Bayes factor (BF) of −2 means that the data are 100 times less probable "
        "than under the best model. Standard errors (s.e.) measure simulation noise."
    )
    yield ranking._tables()["ranking"]._replace(notes=ranking._cautions())
    yield Picture(ranking.plot(), "Bayes factors against the best model.")
    rivals = list(fits_of(ranking).items())[:2]
    if len(rivals) == 2 and isinstance(rivals[0][1].data, TimeSeries):
        samples = None if all(fit.problem.exact for _, fit in rivals) else 1000
        try:
            split = contributions(ranking, *dict(rivals), samples=samples, seed=1, progress=False)
        except InputError as error:
            yield Paragraph(f"The Bayes factor is not split by date here. {error}")
        else:
            yield Picture(split.plot(), split.conclusion)


def _models(fits: Mapping[str, Fit]) -> Blocks:
    for name, fit in fits.items():
        yield from _named(name, fits)
        if isinstance(fit.model, ProgramModel):
            yield from (Code(repr(fit.model)), Code(fit.sampler.to_string()))
        else:
            yield from (Equations(fit.model.equations), Code(str(fit.priors)))


def _parameters(fits: Mapping[str, Fit]) -> Blocks:
    name, best = next(iter(fits.items()))
    if len(fits) > 1:
        yield tables.parameter_table({name: fit.summary() for name, fit in fits.items()})
        yield Heading(f"The best fitted model, {name}")
    yield best._tables()["parameters"]
    yield from map(Paragraph, best._notes())
    if dated_paths(best):
        yield Picture(best.plot("paths"), "Latent paths, given all the data.")
    for draw, caption in (each for figures in offered("FIGURES") for each in figures(best)):
        with suppress(InputError):  # Such as a model with no regressor, or no factor.
            yield Picture(draw(), caption)
    if best.problem.space.free_size:
        some = f" The first {MOST_PANELS} are shown." * (best.problem.space.size > MOST_PANELS)
        yield Picture(best.plot("priors"), f"A posterior like its prior has learnt little.{some}")


def _diagnostics(result: Fit | Ranking, fits: Mapping[str, Fit]) -> Blocks:
    yield Paragraph(
        "Chains that agree have an R-hat near 1. ESS is the number of independent draws that the "
        "chains are worth, for the slowest parameter."
    )
    rows = {}
    for name, fit in fits.items():
        summary, settings = fit.summary(), fit.settings
        rows[name] = {
            "draws": f"{settings['chains']} × {settings['draws']:,}",
            "least ESS": summary["ess_bulk"].min().round(),
            "largest R-hat": f"{summary['r_hat'].fillna(1).max():.3f}",
            "reliable": fit.reliable,
        }
        if isinstance(result, Ranking):
            rows[name] |= {"evidence by": result.evidences[name].method}
    yield Table(pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"))
    name, best = next(iter(fits.items()))
    if best.problem.space.free_size:
        yield Picture(best.plot("trace"), f"The chains of {name}.")


def _checks(result: Fit | Ranking, fits: Mapping[str, Fit]) -> Blocks:
    """A ranking's winner gets the very checks that the ranking states."""
    name, fit = next(iter(fits.items()))
    stated = isinstance(result, Ranking) and check_if_quick(fit, seed_for(result.seed, name))
    return predictive_checks(fits, stated or None)


def _sensitivity(result: Fit | Ranking) -> Blocks:
    try:
        sensitivity = prior_sensitivity(result, seed=1, refit=False, progress=False)
    except InputError as error:
        yield Paragraph(f"Not available. {error}")
        return
    yield Paragraph(sensitivity.conclusion)
    yield from (Paragraph(conflict, "doubt") for conflict in sensitivity.conflicts)
    if len(sensitivity.table):
        yield Picture(sensitivity.plot(), "Each prior is widened, narrowed and shifted in turn.")


def _draws(result: PriorDraws) -> Blocks:
    if result.priors:
        yield Code(str(result.priors))
    yield from result._blocks()
    yield Picture(result.plot(), result.title)


def _reproduction(result: Fit | Ranking) -> Blocks:
    if fits := repeatable(result):
        fit = next(iter(fits.values()))
        declared = f"eb.{fit.data.kind}(series)" if isinstance(fit.data, Declared) else "table"
        models = {name: each.model for name, each in fits.items()}
        lines = ["import econbayes as eb\n", f"data = {declared}", model_code(models)]
        yield Code("\n".join([*lines, run_code(result, fits)]))
    yield from versions()


def _named(name: str, fits: Mapping[str, Fit]) -> Blocks:
    if len(fits) > 1:
        yield Heading(name)
