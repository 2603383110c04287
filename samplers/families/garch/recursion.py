"""GARCH, GJR and EGARCH: :mod:`.equations` for the mean, a recursion, and an error law.

With e the residual, z = e / √h, and o what the regressors add:

    h_t = ω exp(o_t) + Σ (α_i + γ_i [e_{t−i} < 0]) e²_{t−i} + Σ β_j h_{t−j}
    ln h_t = (1 − Σ β) ln σ² + o_t + Σ α_i (|z_{t−i}| − √(2/π)) + Σ γ_i z_{t−i} + Σ β_j ln h_{t−j}

Values: ω or σ², α, [γ], β, and the rest. Before the sample, h and e² equal an initial variance
and news has no sign. Without a mean equation, h_1 equals that variance too.
"""

import math
from typing import NamedTuple

import numpy as np

from econbayes.samplers.numerics import error_law
from econbayes.samplers.numerics.compilation import Array, in_place, inline, kernel
from econbayes.samplers.numerics.vector_math import add_up, dot, exp
from econbayes.samplers.state_space.equations import Equations, add_offsets, places, subtract_mean

MEAN_SIZE = math.sqrt(2 / math.pi)  # Of a standard normal.


class Form(NamedTuple):
    p: int
    q: int
    asymmetric: bool
    exponential: bool
    has_mean: bool
    ma: int = 0  # This and the next are for :mod:`.feedback`.
    in_mean: int = 0


class Recursion(NamedTuple):
    equations: Equations
    form: Form
    initial_variance: float  # Zero stands for the mean squared residual.


class _Lags(NamedTuple):
    alpha: Array
    gamma: Array
    beta: Array


@inline
def coefficients(values: Array, form: Form) -> _Lags:
    second = 1 + form.p
    third = second + form.p * form.asymmetric
    return _Lags(values[1:second], values[second:third], values[third : third + form.q])


@kernel
def variances(values: Array, model: Recursion) -> tuple[Array, Array]:
    """Each date's residual and its conditional variance."""
    e, lags = model.equations.returns, coefficients(values, model.form)
    h = np.zeros(e.size)
    if model.form.has_mean:
        e = e.copy()
        subtract_mean(values, model.equations, e)
    add_offsets(values, model.equations, h)
    initial = model.initial_variance or dot(e, e) / e.size
    if model.form.exponential:
        _exponential_variances(values[0], lags, model.form.has_mean, initial, e, h)
    else:
        _quadratic_variances(values[0], lags, model, initial, e, h)
    return e, h


@in_place
def _quadratic_variances(
    omega: float, lags: _Lags, model: Recursion, initial: float, e: Array, h: Array
) -> None:
    """Turn the offsets in ``h`` into variances."""
    alpha, gamma, beta = lags
    if len(model.equations.variance):
        for t in range(h.size):
            h[t] = omega * exp(h[t])
    else:
        h.fill(omega)
    for i in range(alpha.size):
        later, rise = h[i + 1 :], alpha[i]
        fall = rise + gamma[i] if gamma.size else rise
        for t in range(min(i + 1, h.size)):
            h[t] += 0.5 * (rise + fall) * initial
        for t in range(later.size):
            later[t] += (fall if e[t] < 0 else rise) * e[t] * e[t]
    h[0] = h[0] + add_up(beta) * initial if model.form.has_mean else initial
    add_memory(beta, initial, h)


@inline
def _multiply_add(a: float, b: float, c: float) -> float:
    """a b + c, which the compiler may not regroup with the sums around it."""
    return a * b + c


@in_place
def add_memory(betas: Array, before: float, h: Array) -> None:
    """Add Σ β_j h_{t−j} from the second date on. Variances before the first equal ``before``."""
    if betas.size == 1:  # Two dates a step, so that only every second one waits for the last.
        beta, previous = betas[0], h[0]
        odd, even = h[1:], h[2:]
        for pair in range(even.size - even.size // 2):
            s = np.uintp(2 * pair)
            news = _multiply_add(beta, odd[s], even[s])
            odd[s] = _multiply_add(beta, previous, odd[s])
            even[s] = previous = _multiply_add(beta * beta, previous, news)
        if h.size % 2 == 0:
            h[-1] += beta * previous
    else:
        for t in range(1, h.size):
            for lag in range(1, betas.size + 1):
                h[t] += betas[lag - 1] * (h[t - lag] if t >= lag else before)


@kernel
def _exponential_variances(
    level: float, lags: _Lags, has_mean: bool, initial: float, e: Array, h: Array
) -> None:
    """Turn the offsets in ``h`` into variances."""
    (alpha, gamma, beta), z, before = lags, np.empty(e.size), math.log(initial)
    omega = (1 - add_up(beta)) * math.log(level)
    for t in range(h.size):
        total = omega + h[t]
        for j in range(beta.size):
            total += beta[j] * (h[t - 1 - j] if j < t else before)
        for i in range(min(alpha.size, t)):
            news = z[t - 1 - i]
            total += alpha[i] * (abs(news) - MEAN_SIZE) + (gamma[i] * news if gamma.size else 0.0)
        h[t] = total if t or has_mean else before
        z[t] = e[t] * math.exp(-0.5 * h[t])
    for t in range(h.size):
        h[t] = exp(h[t])


@inline
def _stationary(values: Array, form: Form) -> bool:
    alpha, gamma, beta = coefficients(values, form)
    if form.exponential:
        return add_up(beta) < 1.0
    for i in range(gamma.size):
        if alpha[i] + gamma[i] < 0.0:
            return False
    return add_up(alpha) + 0.5 * add_up(gamma) + add_up(beta) < 1.0


@kernel
def log_likelihood(values: Array, model: Recursion, gradient: Array) -> float:
    if not _stationary(values, model.form):
        return -np.inf
    e, h = variances(values, model)
    first, last, _ = places(values.size, model.equations)
    return error_law.log_likelihood(values[first:last], e, h)
