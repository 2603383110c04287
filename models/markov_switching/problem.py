"""A switching model bound to its data."""

import itertools
import math
from collections.abc import Collection, Hashable, Mapping
from functools import cached_property

import numpy as np

from econbayes.samplers.families.markov_switching import conditionals, likelihood
from econbayes.samplers.families.markov_switching.chain import SwitchingChain
from econbayes.samplers.families.markov_switching.conditionals import Priors
from econbayes.samplers.families.markov_switching.lagged_regimes import stationary
from econbayes.samplers.families.markov_switching.likelihood import Sample
from econbayes.samplers.mcmc.chain import MappedChain
from econbayes.samplers.mcmc.likelihood import Likelihood
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..core.capabilities import Integrand, Run
from ..core.components.annealed import pilot_stream
from ..core.components.labels import Labelling, OneCopy
from ..core.contract import Labelled, Posterior, Simulated, with_chosen_priors
from ..core.data.tables import require_full_rank
from ..core.errors import InputError
from ..core.priors.laws import Law, as_table
from ..core.priors.parameters import Space
from ..core.symbolic import Program
from ..regression.centred import CentredSpace, linear_prior
from ..regression.dated import DatedProblem
from ..regression.space import INTERCEPT
from .filtering import RegimeFilter
from .maximum import maximum
from .settings import Settings, local_variance
from .transitions import Rows
from .verdicts import hollow_regimes

_MOST_MIRRORED = 3  # Regimes whose every labelling a plain proposal can cover.
_COPIES = "its posterior has a copy for each labelling of the regimes"


class SwitchingProblem(DatedProblem):
    model: Settings

    def _space(self) -> CentredSpace:
        model, x = self.model, self.regressors
        model.require_room(len(self.dates))
        if x.empty and model.switching == ("coefficients",):
            raise InputError(f"{self.formula!r} has no coefficient to switch. Add an intercept.")
        if len(x) < model.regimes * 2:
            raise InputError(f"{len(x)} rows are too few for {model.regimes} regimes. Use fewer.")
        require_full_rank(x)
        self._rough = self.least_squares(x.to_numpy(), self.scored_y)
        self.scale = local_variance(self._rough[1])
        coefficients = {} if x.empty else self.default_coefficients(x)
        defaults = model.parameters(coefficients, self.scale, len(self.dates))
        means, rows = x.mean().drop(INTERCEPT, errors="ignore"), [""]
        if "coefficients" in model.switching:
            rows = [f"{regime}, " for regime in range(1, model.regimes + 1)]
        return CentredSpace(
            with_chosen_priors(model, defaults),
            {
                f"coefficients[{row}{INTERCEPT}]": {
                    f"coefficients[{row}{n}]": m for n, m in means.items()
                }
                for row in rows
            },
        )

    @cached_property
    def centre(self) -> Array:
        """What the kernels take off the regressors."""
        x, labels = self.regressors, self.space.labels
        tied = INTERCEPT in x and self.space.at_means(labels[list(x).index(INTERCEPT)])
        return floats(x.mean().to_numpy() * (x.columns != INTERCEPT) * tied)

    @cached_property
    def sample(self) -> Sample:
        model, k = self.model, int(self.model.regimes)
        sets = [k if name in model.switching else 1 for name in ("coefficients", "variance")]
        known = self.y, floats(self.x - self.centre), self.scored.copy(), k, int(model.ar)
        return Sample(
            *known, sets[0], sets[1], bool(model.breaks), likelihood.histories(k, model.depth)
        )

    def _laws(self, name: str) -> list[Law]:
        return self.space.centred.laws(name) if name in self.space.parameters else []

    @cached_property
    def priors(self) -> Priors:
        rows, k, variances = (
            self.space.blocks["transition"],
            self.model.regimes,
            self._laws("variance"),
        )
        stand_ins = [
            law.arguments
            if law.kind == prior_table.INVERSE_GAMMA and not law.squared
            else (1.0, float(law.quantile(0.5)) if law.fixed else self.scale / 4)
            for law in variances
        ]
        return Priors(
            linear_prior(self._laws("coefficients")),
            as_table(variances),
            floats(stand_ins),
            linear_prior(self._laws("ar")),
            floats(rows.concentration if isinstance(rows, Rows) else np.zeros((k, k))),
            bool(k > 1 and not (self.model.breaks or self.exchangeable)),
        )

    @cached_property
    def exchangeable(self) -> bool:
        """Whether there are several labellings, and the priors treat all alike."""
        k, rows = self.model.regimes, self.space.blocks["transition"]
        by_regime = [np.array(self._laws(name)).reshape(k, -1) for name in self.model.switching]
        moves = rows.concentration if isinstance(rows, Rows) else rows.table["a"].reshape(k, k)  # type: ignore[attr-defined]
        alike = [*by_regime, np.diag(moves), moves[~np.eye(k, dtype=bool)]]
        return k > 1 and not self.model.breaks and all(np.all(x == x[0]) for x in alike)

    @property
    def refused_methods(self) -> Mapping[str, str]:  # type: ignore[override]
        if self.model.breaks or self.model.regimes == 1:
            return {}
        plain = self.exchangeable and self.model.regimes <= _MOST_MIRRORED
        return dict.fromkeys(["bridge", "chib", *["importance"] * (not plain)], _COPIES)

    def features(self) -> Mapping[str, bool]:
        several = self.model.regimes > 1
        changing = several and "variance" in self.model.switching
        return {"changing volatility": changing, "regimes or breaks": several}

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(likelihood.log_likelihood, self.sample)

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        return self._likelihood(self.space.inner(values))

    def filter(self, values: Array, particles: int = 1) -> RegimeFilter:
        return RegimeFilter(self.space.inner(values), self.sample, self.centre, self.before())

    def probabilities(self, values: Array) -> Array:
        """By row of values, (filtered, smoothed), date and regime."""
        return likelihood.probabilities(self.space.inner(values), self.sample)

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        return {"regime": (("date", "state"), self.probabilities(values)[:, 1])}

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        """A path may not share its name with a dimension, so its regimes are called states."""
        return super().coords | {"state": self.space.coords["regime"]}

    def start(self, rng: Generator, index: int) -> Array:
        return self.space.outer(self._guess(rng, index, 0.3))

    @cached_property
    def _scalars(self) -> Space:
        return Space(list(self.space.centred.parameters.values())[:-1])

    def _guess(self, rng: Generator, index: int, spread: float) -> Array:
        """The kernels' values for a rough split of the rows: by time, level or size."""
        model, k, (_, e) = self.model, self.model.regimes, self._rough
        by_size = model.switching == ("variance",) or ("variance" in model.switching and index % 2)
        key, width = np.abs(e) if by_size else e, min((1, 1, 5, 5, 3, 15)[index % 6], e.size // 3)
        key = np.arange(e.size) if model.breaks else np.convolve(key, np.ones(width), "same")
        shares = np.full(k, 1 / k) if index < 2 - model.breaks else rng.dirichlet(np.full(k, 2.0))
        ranks = np.argsort(np.argsort(key)) / e.size
        regime = np.minimum(np.searchsorted(np.cumsum(shares), ranks), k - 1)
        x, y = self.sample.x[model.ar :][self.scored], self.scored_y
        pooled, e = self.least_squares(x, y)
        slopes, squares = np.tile(pooled, (k, 1)), np.empty(k)
        for j, own in enumerate(regime == np.arange(k)[:, None]):
            if "coefficients" in model.switching and own.sum() > 2 * x.shape[1]:
                slopes[j] += np.linalg.lstsq(x[own], e[own])[0]
            squares[j] = (np.sum((y[own] - x[own] @ slopes[j]) ** 2) + self.scale) / (own.sum() + 1)
        guess = {
            "coefficients": slopes if "coefficients" in model.switching else pooled,
            "variance": squares + self.scale / 4 if "variance" in model.switching else self.scale,
            "ar": 0.0,
        }
        rows = self.space.blocks["transition"]
        staying = np.eye(k) * (e.size / k if model.breaks else 5.0 * k)
        moves = rows.constrain(rows.unconstrain(1 + staying.reshape(1, -1)))[0][0]
        return np.r_[self._scalars.near(guess, rng, spread), moves]

    def chain(self, start: Array, rng: Generator) -> MappedChain:
        if self.model.regimes > 1 and set(self.space.improper) & set(self.model.switching):
            self.space.require_proper("A regime can be empty, so the posterior")
        chain = SwitchingChain(self.sample, self.priors, self.space.inner(start), rng)
        return MappedChain(chain, self.space.inner, self.space.outer)

    @property
    def brief_run(self) -> Run:
        return Run(self.model.draws // 4, self.model.tune, float(self.sample.digits.shape[1]))

    def relabelled(self, values: Array, order: Array) -> Array:
        """Rows in which the regime ``order[row, j]`` has the label j."""
        named, rows = self.space.split(values), np.arange(len(values))[:, None]
        for name in set(self.model.switching) & set(named):
            named[name] = named[name][rows, order]
        named["transition"] = named["transition"][rows[..., None], order[..., None], order[:, None]]
        return self.space.join(named, (len(values),))

    def _traits(self, values: Array) -> Array:
        """What tells regimes apart, by (row, regime, trait): the first coefficient comes first."""
        named = self.space.split(self.space.inner(values))
        staying = named["transition"].diagonal(0, 1, 2)
        with np.errstate(all="ignore"):
            named["variance"] = np.log(named["variance"])[..., None]
        own = [named[name] for name in self.model.switching if name in named]
        return np.concatenate([*own, staying[..., None]], axis=2)

    def _labelling(self, values: Array) -> Labelling:
        """Regimes go up by their first coefficient, or by variance where that is far plainer."""
        labelling = Labelling(self._traits(values))
        centre, spread = labelling.centre, np.sqrt(labelling.variance.mean(axis=0))
        gaps = centre.std(axis=0) / spread
        by_variance = "variance" in self.model.switching and gaps[-2] > 2 * gaps[0]
        labelling.sort_by(centre[:, -2 if by_variance else 0])
        return labelling

    def _aligned(self, rows: Array, labelling: Labelling) -> Array:
        return self.relabelled(rows, labelling.order(self._traits(rows)))

    def align(
        self, values: Array, latent: Mapping[str, Array], kept: Array
    ) -> tuple[Array, Mapping[str, Array]]:
        if not self.exchangeable or not np.isfinite(values).all():
            return values, latent
        rows = np.concatenate(values)
        return self._aligned(rows, self._labelling(rows)).reshape(values.shape), latent

    def mirrored(self, values: Array) -> list[Array]:
        if not self.exchangeable:
            return []
        orders = list(itertools.permutations(range(self.model.regimes)))[1:]
        return [self.relabelled(values, np.tile(each, (len(values), 1))) for each in orders]

    def collapsed(self, values: Array) -> tuple[Integrand, Array]:
        """One labelling stands for all. Where priors differ, the draws are spread over them."""
        if self.priors.relabel:
            rng, rows, none = pilot_stream(values), self.space.inner(values), np.empty(0, np.int64)
            for row in list(rows) * 2 * self.model.regimes:
                conditionals.relabel(rng, self.sample, self.priors, row, none)
            return self, self.space.outer(rows)
        if not self.exchangeable:
            return self, values
        labelling, k = self._labelling(values), self.model.regimes

        def inside(rows: Array) -> Array:
            return np.all(labelling.order(self._traits(rows)) == np.arange(k), axis=1)

        return OneCopy(self, inside, math.lgamma(k + 1)), self._aligned(values, labelling)

    def maximise(self, rng: Generator) -> Array:
        k = self.model.regimes
        count = (
            1
            if k == 1
            else 8 * k
            if self.model.breaks
            else 2 * len(self.model.switching) * (k - 1) ** 2
        )
        starts = np.array([self._guess(rng, index, 0.0) for index in range(min(count, 40))])
        best = self.space.outer(maximum(self.sample, self.priors, starts, self.scale))[None]
        if self.exchangeable:
            traits = self._traits(best)[0]
            apart = (
                np.ptp(traits[:, 0]) / math.sqrt(self.scale),
                np.ptp(traits[:, -2]) / math.sqrt(2),
            )
            by_variance = "variance" in self.model.switching and apart[1] > 2 * apart[0]
            best = self.relabelled(best, np.argsort(traits[:, -2 if by_variance else 0])[None])
        return best[0]

    def doubts(self, posterior: Posterior) -> list[str]:
        named = {name: posterior[name].to_numpy() for name in self.space.parameters}
        rows = np.concatenate(self.space.join(named, named["transition"].shape[:2]))
        return self._hollow(rows[:: len(rows) // 60 + 1])

    def doubts_at_maximum(self, values: Array) -> list[str]:
        return self._hollow(values[None])

    def _hollow(self, rows: Array) -> list[str]:
        return hollow_regimes(self.probabilities(rows)[:, 1, self.scored], self.as_given)

    def simulate(self, values: Array, rng: Generator) -> Simulated:
        (beta, variances, ar, transition), lags = (
            likelihood.split(floats(values), self.sample),
            self.model.ar,
        )
        path, below = np.zeros(len(self.y), int), transition.cumsum(axis=1)[:, :-1]
        if not self.model.breaks:
            path[0] = np.sum(rng.random() > stationary(transition).cumsum()[:-1])
        for t in range(lags + 1 if self.model.breaks else 1, path.size):
            path[t] = np.sum(rng.random() > below[path[t - 1]])
        shocks = np.sqrt(variances[path % len(variances)]) * rng.standard_normal(path.size)

        def carry(t: int, errors: Array) -> float:
            return float(ar[::-1] @ errors[t - lags : t])

        return self.generated(shocks, beta[path % len(beta)], carry if lags else None), {}

    def to_pymc(self) -> Program:
        from .program import filtered_program

        return filtered_program(self.space, self.sample._replace(x=self.x))
