"""The parameters of DCC, in coordinates that keep every α + β below one."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..core.errors import InputError
from ..core.priors.distributions import Fixed, Prior, Truncated, Uniform
from ..core.priors.laws import as_table
from ..core.priors.parameters import Constraint, Parameter, Space
from ..garch.stationarity import Term, probability
from .correlations import Correlation, matrices, partials_of


class PairedSpace(Space):
    """``kernel`` is the space of the kernel's values, without the density of its shares."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        super().__init__(parameters)
        self.n, known = len(self.coords["series"]), self.parameters
        news, memories = self._of_pairs("alpha"), self._of_pairs("beta")
        self.news, self.memories = (
            [prior.law().cut(known["alpha"].lower, 1) for prior in each]
            for each in (news, memories)
        )
        masses = [
            probability((Term(a), Term(b))) for a, b in zip(self.news, self.memories, strict=True)
        ]
        if not min(masses) > 0:
            raise InputError("These priors rule out alpha + beta < 1. Move them towards zero.")
        self.memory_table = as_table(self.memories)
        self._least = np.array([w.arguments[0] if w.fixed else w.lower for w in self.memories])
        labels = [*self.coords["series"], "of the correlation"]
        cut = [
            p if isinstance(p, Fixed) else Truncated(p, upper=1 - b)
            for p, b in zip(news, self._least, strict=True)
        ]
        shares = [Fixed(0.5) if law.fixed else Uniform(0, 1) for law in self.memories]
        correlation = cast(Correlation, known["correlation"])
        self.kernel = Space(
            [
                known["omega"],
                Parameter(
                    "news",
                    dict(zip(labels, cut, strict=True)),
                    known["alpha"].lower,
                    1,
                    {"recursion": labels},
                ),
                Parameter(
                    "share", dict(zip(labels, shares, strict=True)), 0, 1, {"recursion": labels}
                ),
                correlation.partial(),
                *([known["nu"]] if "nu" in known else []),
            ]
        )
        kept = [
            new.mass / old.mass
            for new, old in zip(self.kernel.laws("news"), self.news, strict=True)
        ]
        self.log_constant = float(np.sum(np.log(kept) - np.log(masses)))
        text = "alpha + beta < 1" + " for each series and the correlation" * (
            "correlation_alpha" in known
        )
        self.constraint = Constraint(
            text, lambda values: np.all(sum(self.pairs(values)) < 1, axis=-1), 0.0
        )

    def _of_pairs(self, name: str) -> list[Prior]:
        last = self.parameters.get(f"correlation_{name}")
        return [*self.parameters[name].elements(), *(last.elements() if last else [Fixed(0.0)])]

    def pairs(self, values: Array) -> tuple[Array, Array]:
        """Each α and then a; and each β and then b."""
        named, zero = self.split(values), np.zeros(values.shape[:-1])
        alpha, beta = (
            np.concatenate(
                [named[name], named.get(f"correlation_{name}", zero)[..., None]], axis=-1
            )
            for name in ("alpha", "beta")
        )
        return alpha, beta

    def room(self, news: Array) -> Array:
        table = self.memory_table
        return (np.minimum(table["upper"], 1 - news) - table["lower"]) * prior_table.is_free(table)

    def inner(self, values: Array) -> Array:
        named, (news, memory) = self.split(values), self.pairs(values)
        with np.errstate(all="ignore"):
            share = np.where((room := self.room(news)) != 0, (memory - self._least) / room, 0.5)
        named |= {
            "news": news,
            "share": share,
            "partial_correlation": partials_of(named["correlation"]),
        }
        return self.kernel.join(named, values.shape[:-1])

    def outer(self, values: Array) -> Array:
        named = self.kernel.split(values)
        memory = self._least + self.room(named["news"]) * named["share"]
        for name, each in (("alpha", named["news"]), ("beta", memory)):
            named[name], named[f"correlation_{name}"] = each[..., :-1], each[..., -1]
        named["correlation"] = matrices(named["partial_correlation"], self.n)
        return self.join(named, values.shape[:-1])

    def constrain_unrestricted(self, free: Array) -> tuple[Array, Array]:
        inner, density = self.kernel.constrain_unrestricted(free)
        with np.errstate(all="ignore"):
            news, memory = self.pairs(values := self.outer(inner))
            moving = prior_table.is_free(self.memory_table)
            density += prior_table.log_densities(
                self.memory_table[moving], floats(memory[:, moving])
            )
            density += np.log(self.room(news)[:, moving]).sum(axis=1) + self.log_constant
        return values, np.where(np.isnan(density), -math.inf, density)

    def unconstrain(self, values: Array) -> Array:
        return self.kernel.unconstrain(self.inner(values))

    def sample_unrestricted(self, rng: Generator, count: int) -> Array:
        """α is kept with the chance that β fits beside it, and β is then drawn within its room."""
        self.require_proper("A draw from the prior")
        inner = self.kernel.sample(rng, count)
        named = self.kernel.split(inner)
        for i, (news, memory) in enumerate(
            zip(self.kernel.laws("news"), self.memories, strict=True)
        ):
            alpha, pending = named["news"][:, i], np.arange(0 if memory.fixed else count)
            most = memory.cdf(1 - (news.arguments[0] if news.fixed else news.lower))
            while (
                pending := pending[most * rng.random(pending.size) > memory.cdf(1 - alpha[pending])]
            ).size:
                alpha[pending] = news.quantile(rng.random(pending.size))
            if not memory.fixed:
                beta = memory.quantile(memory.cdf(1 - alpha) * rng.random(count))
                named["share"][:, i] = (beta - memory.lower) / (
                    np.minimum(memory.upper, 1 - alpha) - memory.lower
                )
        return self.outer(self.kernel.join(named, (count,)))
