"""Each row's log likelihood and its derivatives, given its standardised bounds a and b.

A row says that its error lies between a and b, either of which may be infinite; or, where the two
are equal, that it is b. Errors are standard normal, logistic, or Student with unit variance.
"""

import math
from typing import NamedTuple

import numpy as np

from econbayes.samplers.numerics import student
from econbayes.samplers.numerics.compilation import Array, in_place
from econbayes.samplers.numerics.normal_cdf import log_cdf
from econbayes.samplers.numerics.vector_math import LOG_2PI, exp, log, log1p

NORMAL, LOGISTIC, STUDENT = range(3)
FAR = 1e8  # Stands for an infinite bound.


class Law(NamedTuple):
    kind: int
    nu: float
    tails: bool  # Whether any row has bounds, two finite ones, or an exact value.
    bands: bool
    points: bool
    by_nu: bool  # Whether the derivative by ν is wanted.


class Scored(NamedTuple):
    """By row. The fields are the rows of one matrix."""

    logs: Array
    by_a: Array
    by_b: Array
    by_nu: Array
    bend: Array  # Minus the second derivative by a shift of both bounds.
    near: Array  # This and the rest are scratch space.
    far: Array
    far_logs: Array
    far_ratios: Array
    far_by_nu: Array


@in_place
def _log_cdf(law: Law, x: Array, out: Array, ratios: Array, by_nu: Array) -> None:
    """ln F(x), and its derivatives by x and by ν."""
    if law.kind == NORMAL:
        log_cdf(x, out, ratios)
    elif law.kind == LOGISTIC:
        for i in range(x.size):
            small = exp(-abs(x[i]))
            out[i] = min(x[i], 0.0) - log(1.0 + small)
            ratios[i] = (small if x[i] > 0 else 1.0) / (1.0 + small)
    else:
        nu, step = law.nu, 1e-5 * (law.nu - 2)
        constants = student.unit_variance_constant(nu), student.unit_variance_constant(nu + step)
        for i in range(x.size):
            out[i] = student.unit_variance_log_cdf(x[i], nu, constants[0][0])
            density = constants[0][0] + student.log_kernel(x[i] * x[i] / (nu - 2), nu, 1)
            ratios[i] = math.exp(density - out[i])
            if law.by_nu:
                moved = student.unit_variance_log_cdf(x[i], nu + step, constants[1][0])
                by_nu[i] = (moved - out[i]) / step


@in_place
def _slopes(law: Law, x: Array, out: Array) -> None:
    """Of the log density."""
    if law.kind == NORMAL:
        for i in range(x.size):
            out[i] = -x[i]
    elif law.kind == LOGISTIC:
        for i in range(x.size):
            out[i] = 2 / (1 + exp(x[i])) - 1
    else:
        for i in range(x.size):
            out[i] = -(law.nu + 1) * x[i] / (law.nu - 2 + x[i] * x[i])


@in_place
def score(law: Law, a: Array, b: Array, out: Scored, with_bend: np.bool_) -> None:
    if law.tails:
        _between(law, a, b, out, with_bend)
    if not law.points:
        return
    logs, by_a, by_b, by_nu, bend = out.logs, out.by_a, out.by_b, out.by_nu, out.bend
    if law.kind == NORMAL:
        for i in range(a.size):
            point = a[i] == b[i]
            logs[i] = -0.5 * (b[i] * b[i] + LOG_2PI) if point else logs[i]
            by_a[i], by_b[i] = 0.0 if point else by_a[i], -b[i] if point else by_b[i]
            bend[i] = 1.0 if point else bend[i]
        return
    nu, (constant, slope) = law.nu, student.unit_variance_constant(law.nu)
    for i in range(a.size):
        if a[i] == b[i]:  # Its bend is the one that reweighted least squares would use.
            tail, weight = log1p(b[i] * b[i] / (nu - 2)), (nu + 1) / (nu - 2 + b[i] * b[i])
            logs[i], by_a[i], by_b[i] = constant - 0.5 * (nu + 1) * tail, 0.0, -weight * b[i]
            by_nu[i] = slope + 0.5 * (weight * b[i] * b[i] / (nu - 2) - tail)
            bend[i] = weight


@in_place
def _between(law: Law, a: Array, b: Array, out: Scored, with_bend: np.bool_) -> None:
    """Bounds are mirrored into the lower tail, where F is accurate."""
    logs, by_a, by_b, by_nu, bend = out.logs, out.by_a, out.by_b, out.by_nu, out.bend
    near, far, far_logs = out.near, out.far, out.far_logs
    far_ratios, far_by_nu = out.far_ratios, out.far_by_nu
    for i in range(a.size):
        near[i], far[i] = min(b[i], -a[i]), max(min(a[i], -b[i]), -FAR)
    _log_cdf(law, near, logs, by_b, by_nu)
    far_ratios.fill(0.0)
    if law.bands:
        _log_cdf(law, far, far_logs, far_ratios, far_by_nu)
        for i in range(a.size):
            lost = exp(far_logs[i] - logs[i]) if far[i] > -FAR else 0.0
            stretch = 1 / max(1 - lost, 1e-300)
            logs[i] -= log(stretch)
            by_b[i], far_ratios[i] = by_b[i] * stretch, far_ratios[i] * lost * stretch
            by_nu[i] = (by_nu[i] - lost * far_by_nu[i]) * stretch
    if with_bend:
        _slopes(law, near, bend)
        _slopes(law, far, far_logs)
        for i in range(a.size):
            curve = by_b[i] * bend[i] - far_ratios[i] * far_logs[i]
            bend[i] = max((by_b[i] - far_ratios[i]) ** 2 - curve, 0.0)
    for i in range(a.size):
        mirrored, ours, theirs = b[i] > -a[i], by_b[i], far_ratios[i]
        by_a[i], by_b[i] = -(ours if mirrored else theirs), theirs if mirrored else ours
