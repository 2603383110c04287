"""Importance sampling over the parameters, with latent variables integrated out.

An unbiased estimate of the likelihood inside the weights leaves the evidence unbiased and its
standard error honest (Tran, Scharth, Pitt and Kohn, arXiv 1309.3339).

A pilot sizes the run and is then thrown away. A run that stopped as soon as its own error looked
small would stop before its rare large weights, too low and too sure of itself.
"""

import math
from typing import NamedTuple

import numpy as np

from econbayes.models.core.capabilities import Costly, Integrand, mirrored
from econbayes.models.core.components.annealed import Annealed
from econbayes.models.core.components.time_series import PathProblem
from econbayes.models.core.contract import Integral
from econbayes.samplers.numerics.compilation import Array, Generator
from econbayes.samplers.state_space.particle_filter import GUIDE_COST, best_particles
from ..inference.likelihoods import log_likelihoods
from ..runtime.progress import Advance
from .proposal import Proposal
from .weights import judge

_FEWEST_PARTICLES = 16
_MOST_PARTICLES = 4096
_SMALL_NOISE = 1.8  # A variance of the log likelihood that falls as the inverse of the particles.
_MOST_NOISE = 3.0
_MOST_WORK = 3e9  # Observations times particles times samples.
_MOST_RUN = 9e6  # The same for one sample of a costly integrand.
_MARGIN = 1.4  # Of a planned size, so that few runs must be lengthened.
ROUGH = 0.05  # A target above this has the smaller sizes.


class _Sizes(NamedTuple):
    pilot: int
    least: int
    most: int


_SIZES = {  # By whether the likelihood is exact, and the target rough.
    (True, True): _Sizes(500, 2000, 200_000),
    (True, False): _Sizes(2000, 8000, 200_000),
    (False, True): _Sizes(60, 160, 25_000),
    (False, False): _Sizes(250, 750, 25_000),
}


def importance(
    problem: Integrand,
    draws: Array,
    rng: Generator,
    target_se: float | None,
    cores: int,
    advance: Advance,
) -> Integral:
    """An estimate whose standard error is within ``target_se``. ``advance`` gets shares of 1."""
    return Importance(problem, draws, rng, target_se, cores, advance).estimate()


class Importance:
    """A proposal fitted to ``draws``, a ``pilot``'s log weights, and their ``spread``."""

    def __init__(
        self,
        problem: Integrand,
        draws: Array,
        rng: Generator,
        target_se: float | None,
        cores: int,
        advance: Advance,
    ) -> None:
        self._problem, self._rng, self._cores, self._advance = problem, rng, cores, advance
        self._proposal, self._done = fitted_proposal(problem, draws), 0.0
        self._particles, self._noise = (
            (1, 0.0) if problem.exact else choose_particles(problem, draws, rng, cores)
        )
        usual = problem.usual_se if isinstance(problem, Costly) else None
        self._target = target_se or usual or (0.005 if problem.exact else 0.03)
        self._sizes = _SIZES[bool(problem.exact), self._target > ROUGH]
        free, self.pilot = self._weigh(self._sizes.pilot * min(self._proposal.modes, 2), 0.15)
        self.spread = _relative_variance(self.pilot)
        if self._proposal.modes > 1:
            inside = np.isfinite(self.pilot)
            before = self._proposal.log_density(free[inside])
            self._proposal.rebalance(free[inside], self.pilot[inside])
            self.spread = _relative_variance(
                self.pilot, before - self._proposal.log_density(free[inside])
            )

    def estimate(self) -> Integral:
        """A run of the planned size, which is lengthened only if it falls short."""
        (_, least, most), target, ratios = self._sizes, self._target, np.empty(0)
        work = _MOST_WORK / (_cost(self._problem) * self._particles)
        most = int(min(max(work * 0.03 / min(target, 0.03), least), most))
        most = least if self._noise > _MOST_NOISE else most
        size = max(_MARGIN * self.spread / target**2, least)
        while (more := math.ceil(min(size, most)) - ratios.size) > 0:
            ratios = np.append(ratios, self._weigh(more, 0.85)[1])
            result = judge(ratios, "importance")
            if (excess := (result.se / target) ** 2) > 1:
                size = ratios.size * min(1.2 * excess, 2.0)
            elif result.doubts and ratios.size < 25 * least:
                size = ratios.size * 1.3
        self._advance(1 - self._done)
        doubts, particles, noise = result.doubts, self._particles, self._noise
        if noise > _MOST_NOISE:
            doubts += (
                f"the likelihood is too noisy with {particles} particles (variance {noise:.1f}). "
                "Look for outliers, or tighten vague priors.",
            )
        extra = (
            {} if self._problem.exact else {"particles": particles, "likelihood_variance": noise}
        )
        return result._replace(doubts=doubts, diagnostics={**result.diagnostics, **extra})

    def _weigh(self, count: int, share: float) -> tuple[Array, Array]:
        """Free points and their log weights. ``share`` is of the progress still to be made."""
        each, problem = (1 - self._done) * share / count, self._problem
        self._done += each * count
        with np.errstate(all="ignore"):
            free = self._proposal.sample(self._rng, count)
            values, prior = problem.space.constrain(free)
            inside, logs = np.isfinite(prior), np.full(count, -np.inf)
            self._advance(each * (count - inside.sum()))
            how = self._rng, self._particles, self._cores, lambda rows: self._advance(each * rows)
            likelihood = log_likelihoods(problem, values[inside], *how)
            logs[inside] = likelihood + prior[inside] - self._proposal.log_density(free[inside])
        return free, np.where(np.isfinite(logs), logs, -np.inf)


def _cost(problem: Integrand) -> float:
    return len(problem.observed) * (problem.cost if isinstance(problem, Costly) else 1.0)


def _relative_variance(logs: Array, changes: Array | float = 0.0) -> float:
    """Of the weights, after the log of each finite one ``changes`` with the proposal.

    The largest is cut down to the next, so that one outlier does not set the cost.
    """
    finite = np.sort(logs[np.isfinite(logs)])
    if finite.size < 2:
        return math.inf
    weights = np.exp(np.minimum(logs[np.isfinite(logs)] - finite[-2], 0.0))
    return float(logs.size * np.sum(weights**2 * np.exp(changes)) / weights.sum() ** 2 - 1)


def fitted_proposal(problem: Integrand, draws: Array) -> Proposal:
    """A proposal that covers the draws, and their counterparts in any other mode."""
    space = problem.space
    clouds = [space.unconstrain(values) for values in (draws, *mirrored(problem, draws))]
    clouds = [cloud[np.isfinite(cloud).all(axis=1)] for cloud in clouds]
    return Proposal(space, [cloud for cloud in clouds if len(cloud) > len(draws) / 20])


def choose_particles(
    problem: Integrand, draws: Array, rng: Generator, cores: int
) -> tuple[int, float]:
    """The particles that make the likelihood quiet enough, and its variance with them."""
    points, particles = np.repeat(rng.choice(draws, 12), 3, axis=0), _FEWEST_PARTICLES
    problem = problem.without_factor() if isinstance(problem, Annealed) else problem
    overhead = GUIDE_COST if isinstance(problem, PathProblem) else 0
    most = _MOST_PARTICLES
    if isinstance(problem, Costly) and problem.cost > 1:
        most = int(np.clip(_MOST_RUN / _cost(problem), 64, most))
    while True:
        repeats = log_likelihoods(problem, points, rng, particles, cores).reshape(12, 3)
        with np.errstate(invalid="ignore"):
            variances = np.nan_to_num(repeats.var(axis=1, ddof=1), nan=1e3)
        noise = float(np.sort(variances)[:-1].mean())  # One outlying point should not set the cost.
        hopeless = particles >= 256 and noise * particles > 2 * _MOST_NOISE * most
        needed = min(best_particles(particles * noise, overhead), most)
        if needed <= particles or hopeless:
            return particles, noise
        if noise <= _SMALL_NOISE:
            return needed, noise * particles / needed
        particles = min(needed, 4 * particles)
