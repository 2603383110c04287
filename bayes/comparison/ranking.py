"""Rival models in the order of their evidences."""

import itertools
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from econbayes.models.core.capabilities import HasFeatures, rootless_twin
from econbayes.models.core.errors import EvidenceWarning, InputError, unknown, warn
from econbayes.samplers.numerics.compilation import Array
from ..display.blocks import Axes, Figure
from ..display.tables import Table, number, parameter_table
from ..results.evidence import BayesFactor, Evidence, require_same_observations
from ..results.fit import Fit
from ..results.result import Result
from ..runtime.registry import offered
from ..runtime.threads import seed_for
from ..storage import frames, values
from .mixing import mix_draws
from .verdicts import RootTest, WinnerChecks, in_words


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Result):
    """Evidences by name, and the fits behind them.

    ``prior_probabilities`` are those of the models. None makes them equal. ``root`` is the test
    of the best model that has a stochastic root, and ``checks`` say what the winner fails to
    explain.
    """

    evidences: Mapping[str, Evidence]
    fits: Mapping[str, Fit] = field(default_factory=dict)
    seed: int | None = None
    prior_probabilities: Mapping[str, float] | None = None
    root: RootTest | None = None
    checks: WinnerChecks | None = None

    def __post_init__(self) -> None:
        require_same_observations({name: e.observed for name, e in self.evidences.items()})
        ordered = sorted(self.evidences.items(), key=lambda item: -item[1].log_evidence)
        object.__setattr__(self, "evidences", dict(ordered))
        given = normalised(self.prior_probabilities, list(self.evidences))
        object.__setattr__(self, "prior_probabilities", given)

    @property
    def table(self) -> pd.DataFrame:
        """By name, the greatest evidence first. Bayes factors are against that one."""
        each, given = self.evidences.values(), self.prior_probabilities
        logs, errors = np.array([(e.log_evidence, e.se) for e in each]).T
        prior = np.array([given[n] if given else 1 / len(logs) for n in self.evidences])
        with np.errstate(divide="ignore"):
            probability = softmax(logs + np.log(prior) if given else logs)
        columns = {
            "log_evidence": logs,
            "se": errors,
            "reliable": [e.reliable for e in each],
            "log10_bayes_factor": (logs - logs[0]) / math.log(10),
            "probability": probability,
            "tied_with": [", ".join(self.tied_with(name)) for name in self.evidences],
            "probability_se": _probability_errors(probability, errors),
            "prior_probability": prior,
        }
        return pd.DataFrame(columns, index=pd.Index(list(self.evidences), name="name"))

    @property
    def features(self) -> pd.DataFrame:
        """By feature, such as leverage: the probability of the models that have it, together.

        It lists those that some rivals have and others lack, and needs every rival's fit.
        """
        problems: list[object] = [fit.problem for fit in fits_of(self).values()]
        known = [each.features() for each in problems if isinstance(each, HasFeatures)]
        table, rows = self.table, {}
        chances = table["probability"].to_numpy()
        errors = np.where(chances > 0, table["se"], 0.0)
        names = dict.fromkeys(feature for each in known for feature in each)
        for feature in names if len(known) == len(table) else ():
            has = np.array([each.get(feature, False) for each in known])
            if has.any() and not has.all():
                total = min(float(chances[has].sum()), 1.0)
                error = float(np.linalg.norm(chances * (has - total) * errors))
                prior = float(table["prior_probability"][has].sum())
                rows[feature] = total, error, prior, list(table.index[has])
        columns = ["probability", "probability_se", "prior_probability", "models"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="feature"), columns)

    @property
    def best(self) -> str:
        return next(iter(self.evidences))

    @property
    def observations(self) -> int:
        return len(self.evidences[self.best].observed)

    @property
    def ties(self) -> list[tuple[str, str]]:
        """The pairs that Monte Carlo error leaves undecided."""
        pairs = itertools.combinations(self.evidences, 2)
        return [pair for pair in pairs if self.bayes_factor(*pair).tied]

    def tied_with(self, name: str) -> list[str]:
        return [n for n in self.evidences if n != name and self.bayes_factor(name, n).tied]

    def bayes_factor(self, first: str, second: str) -> BayesFactor:
        """The evidence for ``first`` against ``second``."""
        for name in (first, second):
            if name not in self.evidences:
                raise unknown("model", name, self.evidences)
        return BayesFactor.between(self.evidences[first], self.evidences[second])

    def with_prior_probabilities(self, probabilities: Mapping[str, float] | None) -> Self:
        """The same evidences under other prior odds: a weight for each model, in any unit."""
        return replace(self, prior_probabilities=probabilities)

    def average(
        self, name: str = "volatility", *, draws: int = 2000, seed: int | None = None
    ) -> xr.DataArray:
        """Draws of a path or parameter that the models share, mixed by posterior probability.

        The coordinate ``model`` says where each draw came from, and ``attrs["doubts"]`` why the
        mixture may be wrong.
        """
        mixed = mix_draws(self.fits, self.table["probability"], name, draws, seed)
        doubts = [f"{n}: {doubt}" for n, e in self.evidences.items() for doubt in e.doubts]
        if doubts:
            warn(f"This average rests on an unreliable evidence, of {doubts[0]}", EvidenceWarning)
        return mixed.assign_attrs(doubts=doubts)

    @property
    def conclusion(self) -> str:
        """The result in plain words, on Kass and Raftery's scale."""
        return " ".join([self._order_in_words(), *self._root_in_words()])

    def _best_with_root(self) -> str | None:
        rooted = (n for n, fit in fits_of(self).items() if rootless_twin(fit.problem))
        return next(rooted, None)

    def _root_in_words(self) -> list[str]:
        name, root = self._best_with_root(), self.root
        if name and (root is None or root.model != name):
            return [
                f"The place of {name} is no evidence of a stochastic root, which is not tested "
                "here: use eb.root_evidence."
            ]
        if root is None:
            return []
        if root.model == self.best and not root.supported:
            return [root.sentence, "So its place is no evidence of a root."]
        if root.model != self.best and root.supported:
            return [
                root.sentence,
                f"But {self.best} ranks higher, so another cause may explain it.",
            ]
        return [root.sentence]

    def _features_in_words(self) -> list[str]:
        def shown(chance: float) -> str:
            return "over 0.999" if chance > 0.999 else f"{chance:.3g}"

        phrases = [
            f"{feature} {shown(row['probability'])} (prior {row['prior_probability']:.2g})"
            for feature, row in self.features.iterrows()
        ]
        return [f"Probability over the models that have it: {'; '.join(phrases)}."] * bool(phrases)

    def _order_in_words(self) -> str:
        best, *rest = self.evidences
        caution = (
            "" if self.reliable else " Some estimates are unreliable, so the order may be wrong."
        )
        if self.prior_probabilities and rest:
            chances = self.table["probability"]
            likeliest = f"{chances.idxmax()} is the most probable, at {chances.max():.3g}"
            caution = f" Under the given prior probabilities {likeliest}.{caution}"
        if not rest:
            return f"{best} has no rival here.{caution}"
        factor = self.bayes_factor(best, rest[0])
        if factor.tied:
            return f"{best} and {rest[0]} share first place.{caution}"
        size, grade = in_words(factor)
        verdict = f"by a factor of {size}: {grade} evidence"
        return f"The data favour {best} over {rest[0]} {verdict}.{caution}"

    @property
    def heading(self) -> str:
        count = len(self.evidences)
        return f"{count} model{'s' * (count > 1)} ranked on {self.observations:,} observations"

    def plot(self, ax: Axes | None = None) -> Figure:
        """Bayes factors against the best model, with error bars."""
        from ..display.plots.ranking import plot_ranking

        return plot_ranking(self.table, self._doubts(), ax)

    @property
    def doubts(self) -> dict[str, tuple[str, ...]]:
        """By name, for the models whose evidence is not reliable."""
        return {name: each.doubts for name, each in self.evidences.items() if each.doubts}

    def _winner_checks(self) -> WinnerChecks | None:
        return self.checks if self.checks and self.checks.model == self.best else None

    def _notes(self) -> list[str]:
        checked = [checks.sentence] if (checks := self._winner_checks()) else []
        return [self.conclusion, *self._features_in_words(), *checked, *self._cautions()]

    def _cautions(self) -> list[str]:
        ties = [f"Tied within Monte Carlo error: {a} and {b}." for a, b in self.ties]
        remarks = [f"{n}: {remark}" for n, e in self.evidences.items() for remark in e.remarks]
        return [*ties, *self._doubts(), *remarks]

    def _tables(self) -> dict[str, Table]:
        table = self.table
        cells = {
            "log evidence": table["log_evidence"].map("{:.2f}".format),
            "s.e.": table["se"].map("{:.3f}".format),
            "log10 BF": table["log10_bayes_factor"].map("{:.2f}".format),
            "probability": table["probability"].map("{:.3g}".format),
            "reliable": table["reliable"].map(number),
        }
        if self.prior_probabilities:
            cells["prior probability"] = table["prior_probability"].map("{:.3g}".format)
        return {"ranking": Table(pd.DataFrame(cells).rename_axis("model"), (), table)}

    def _exports(self) -> dict[str, Callable[[], Table]]:
        def parameters() -> Table:
            if not self.fits:
                raise InputError("This ranking holds evidences only, so it has no parameters.")
            return parameter_table({name: fit.summary() for name, fit in fits_of(self).items()})

        return super()._exports() | {"parameters": parameters}

    def _to_tree(self) -> xr.DataTree:
        """One group for each fit, by its place, since names may hold any character."""
        tree, entries = xr.DataTree(), []
        tree["observed"] = frames.to_dataset(self.evidences[self.best].observed)
        kept = [each.name for each in fields(Evidence) if each.name != "observed"]
        for place, (name, evidence) in enumerate(self.evidences.items()):
            entries.append({"name": name, "evidence": {k: getattr(evidence, k) for k in kept}})
            if name in self.fits:
                tree[f"fit_{place}"] = values.to_tree(self.fits[name])
        about = {"seed": self.seed, "prior_probabilities": self.prior_probabilities}
        extras = (
            {"root": {"model": self.root.model, **asdict(self.root.factor)}} if self.root else {}
        )
        extras |= {"checks": self.checks._asdict()} if self.checks else {}
        listed = {"models": entries, "fitted": [*self.fits]}
        tree.attrs["ranking"] = values.to_json(about | listed | extras)
        return tree

    @classmethod
    def _from_tree(cls, tree: xr.DataTree) -> Self:
        about, observed = json.loads(tree.attrs["ranking"]), tree["observed"].to_dataset()
        scored, evidences = frames.from_dataset(observed), {}
        for entry in about["models"]:
            evidences[entry["name"]] = Evidence(
                observed=scored, **values.with_tuples(entry["evidence"])
            )
        groups = {name: f"fit_{place}" for place, name in enumerate(evidences)}
        fits = {n: Fit._from_tree(tree.children[groups[n]]) for n in about["fitted"] if n in groups}
        root = RootTest.from_saved(about["root"]) if about.get("root") else None
        checks = WinnerChecks(**about["checks"]) if about.get("checks") else None
        return cls(evidences, fits, about["seed"], about["prior_probabilities"], root, checks)


def assessed(
    ranking: Ranking,
    *,
    target_se: float | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Ranking:
    """The ranking with what it lacks of the test of its root, and of the checks of its winner."""
    name, root = ranking._best_with_root(), ranking.root
    if name and (root is None or root.model != name):
        fit, own = ranking.fits[name], ranking.evidences[name]
        twin = rootless_twin(fit.problem)
        if ranked := [n for n, each in ranking.fits.items() if each.model == twin]:
            factor = ranking.bayes_factor(name, ranked[0])
        else:
            (test,) = offered("ROOT_TESTS")
            factor = test(fit, own, seed_for(ranking.seed, name), target_se, cores, progress)
        root = RootTest(name, factor)
    return replace(ranking, root=root, checks=ranking._winner_checks() or _checked(ranking))


def _checked(ranking: Ranking) -> WinnerChecks | None:
    name, check = ranking.best, offered("FIT_CHECKS")[0]
    found = name in ranking.fits and check(ranking.fits[name], seed_for(ranking.seed, name))
    if not found or found.table.empty:
        return None
    caution = "" if found.reliable else " The fit is unreliable, and so are these checks."
    return WinnerChecks(
        name, [*found.table.index], {**found.failures}, found.verdict(name) + caution
    )


def fits_of(result: Fit | Ranking) -> dict[str, Fit]:
    """The fits behind a result, best first."""
    if isinstance(result, Fit):
        return {result.title: result}
    return {name: result.fits[name] for name in result.evidences if name in result.fits}


def ranking_object(ranking: Ranking) -> dict[str, Any]:
    """As plain values, for JSON."""
    models = ranking.table.reset_index().to_dict("records")
    for model in models:
        evidence = ranking.evidences[model["name"]]
        model |= {"tied_with": ranking.tied_with(model["name"]), "method": evidence.method}
        model |= {"doubts": list(evidence.doubts), "remarks": list(evidence.remarks)}
    whole = {"observations": ranking.observations, "seed": ranking.seed, "models": models}
    whole |= {"conclusion": ranking.conclusion, "features": ranking.features.to_dict("index")}
    if ranking.root and ranking._best_with_root() in (ranking.root.model, None):
        name, factor = ranking.root
        sizes = {"log10_bayes_factor": factor.log10, "se": factor.se / math.log(10)}
        whole["root"] = {"model": name, **sizes, "reliable": factor.reliable}
    if checks := ranking._winner_checks():
        whole["checks"] = checks._asdict()
    return whole


def normalised(weights: Mapping[str, float] | None, names: list[str]) -> dict[str, float] | None:
    """Prior probabilities that sum to one."""
    if weights is None:
        return None
    if not isinstance(weights, Mapping | pd.Series):
        raise InputError("prior_probabilities must be a dictionary by model name.")
    for name, weight in weights.items():
        if name not in names:
            raise unknown("model", name, names)
        if not (isinstance(weight, Real) and 0 <= float(weight) < math.inf):
            raise InputError(f"The prior probability of {name} is {weight!r}. Give 0 or more.")
    if missing := [name for name in names if name not in weights]:
        raise InputError(f"prior_probabilities leaves out {', '.join(missing)}. Give each one.")
    if not (total := math.fsum(weights[name] for name in names)):
        raise InputError("Every prior probability is zero. Make at least one positive.")
    return {name: float(weights[name]) / total for name in names}


def _probability_errors(probability: Array, errors: Array) -> Array:
    """By the delta method, for independent errors of the log evidences."""
    slopes = np.diag(probability) - np.outer(probability, probability)
    return np.linalg.norm(slopes * np.where(probability > 0, errors, 0.0), axis=1)
