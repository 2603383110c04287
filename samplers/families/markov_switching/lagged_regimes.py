"""Hamilton's (1989) filter where a date's density depends on earlier regimes too.

With K regimes and a depth d of one or more, a *history* numbers (s_t, …, s_{t−d+1}) in base K, the
latest regime first. A *state* is the next regime and a history, and so also the next history and
the regime that it forgets. The filter keeps logarithms, so a regime that the data rule out for a
while can still return. It records the law of each forgotten regime given its history, after which
smoothing and drawing need no exponential.
"""

import math

import numpy as np

from econbayes.samplers.numerics.compilation import Array, Generator, in_place, inline, kernel
from econbayes.samplers.numerics.vector_math import exp, log

IMPOSSIBLE = -1e200  # A log probability. Sums of it stay finite.


@inline
def log_probability(p: float) -> float:
    return math.log(p) if p > 0.0 else IMPOSSIBLE


@kernel
def stationary(transition: Array) -> Array:
    """By Grassmann, Taksar and Heyman's elimination, which never subtracts."""
    p, size = transition.copy(), len(transition)
    for n in range(size - 1, 0, -1):
        leaving = 1e-300
        for j in range(n):
            leaving += p[n, j]
        for i in range(n):
            p[i, n] /= leaving
            for j in range(n):
                p[i, j] += p[i, n] * p[n, j]
    shares, total = np.zeros(size), 1.0
    shares[0] = 1.0
    for j in range(1, size):
        for i in range(j):
            shares[j] += shares[i] / total * p[i, j]
        for i in range(j):
            shares[i] /= total
        total = 1.0 + shares[j]
    return shares / total


@in_place
def absorb(regimes: int, states: Array, histories: Array, sums: Array) -> None:
    """From each state's log density, write each history's. ``states`` become the recorded law."""
    for g in range(histories.size):
        top = states[g * regimes]
        for i in range(1, regimes):
            top = max(top, states[g * regimes + i])
        histories[g] = top
        for i in range(regimes):
            states[g * regimes + i] -= top
    for i in range(states.size):
        states[i] = exp(states[i])
    for g in range(histories.size):
        total = 0.0
        for i in range(regimes):
            total += states[g * regimes + i]
        sums[g], total = total, 1.0 / total
        for i in range(regimes):
            states[g * regimes + i] *= total
    for g in range(histories.size):
        histories[g] += log(sums[g])


@in_place
def absorb_one_way(states: Array, histories: Array) -> None:
    """The same at a depth of one, where a regime follows only itself or the one before."""
    k = histories.size
    for j in range(k):
        stay, come = states[j * k + j], states[j * k + j - 1] if j else -np.inf
        small = math.exp(-abs(stay - come)) if abs(stay - come) < 700 else 0.0
        histories[j] = max(stay, come) + (math.log(1 + small) if small > 1e-16 else 0.0)
        for i in range(k):
            states[j * k + i] = 0.0
        if j:
            states[j * k + j - 1] = (small if stay > come else 1.0) / (1 + small)
        states[j * k + j] = (1.0 if stay > come else small) / (1 + small)


@in_place
def normalise(histories: Array, out: Array) -> float:
    """Write the histories' probabilities, and return the log of their total density."""
    top, total = histories[0], 0.0
    for g in range(histories.size):
        top = max(top, histories[g])
    for g in range(histories.size):
        out[g] = math.exp(histories[g] - top)
        total += out[g]
    for g in range(histories.size):
        out[g] /= total
    return top + math.log(total) if top > 1e-50 * IMPOSSIBLE else -np.inf


@in_place
def step_back(regimes: int, recorded: Array, histories: Array) -> None:
    """Turn a date's record into its states' smoothed probabilities, given its histories'.

    ``histories`` become those of the date before.
    """
    count = histories.size
    for g in range(count):
        for i in range(regimes):
            recorded[g * regimes + i] *= histories[g]
    histories.fill(0.0)
    for j in range(regimes):
        for g in range(count):
            histories[g] += recorded[j * count + g]


@in_place
def _pick(rng: Generator, chances: Array) -> int:
    rest, best = rng.random(), 0
    for i in range(chances.size):
        rest -= chances[i]
        if rest < 0.0:
            return i
        best = i if chances[i] > chances[best] else best
    return best


@in_place
def draw_path(rng: Generator, regimes: int, record: Array, last: Array, path: Array) -> None:
    """All regimes, from d dates before the first, given the last histories' probabilities."""
    g = _pick(rng, last)
    digits, weight = g, last.size // regimes
    for t in range(path.size - 1, len(record) - 1, -1):
        path[t], digits, weight = digits // weight, digits % weight, max(weight // regimes, 1)
    for t in range(len(record) - 1, -1, -1):
        path[t] = _pick(rng, record[t, g * regimes : (g + 1) * regimes])
        g = (g * regimes + path[t]) % last.size
