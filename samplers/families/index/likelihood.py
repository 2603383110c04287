"""y* = x′β + τ z + σ exp(h′α) ε, where z is a standard normal that a group's rows share.

z is integrated out by Gauss-Hermite quadrature around its mode (Liu and Pierce 1994). Two nodes are
exact for a normal regression. Rows come by group, in blocks of whole groups that stay in the cache.
"""

import math
from typing import NamedTuple

import numpy as np

from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, finite, in_place, kernel
from econbayes.samplers.numerics.naming import named
from econbayes.samplers.numerics.stacked_algebra import add_multiple
from econbayes.samplers.numerics.vector_math import dot, exp
from . import rows
from .rows import FAR, Law, Scored

_BLOCK = 400
_SCORED = len(Scored._fields)
_JUMPS = 24  # Proposals in one draw of a group's z.


class Places(NamedTuple):
    """Among the values, after the coefficients. −1 stands for none."""

    variance: int
    scale: int
    nu: int
    group_variance: int
    cutpoints: int  # The first, and then the gaps between them, up to the last value.


class Sample(NamedTuple):
    bounds: Array  # (2, row), less any offset. A row of a category adds its cutpoints.
    categories: Array  # From 0. Empty where there are none.
    x: Array  # (term, row)
    h: Array
    starts: Array  # The first row of each group, and one more. Empty where there are no groups.
    blocks: Array  # The first group, or row, of each; and one more.
    rule: Array  # Nodes, and the logs of their weights over the normal density there.
    places: Places
    kind: int
    cut_prior: Array  # One row of a prior table, whose density each cutpoint adds; or none.
    by_unit: Array  # Unless it is empty, it receives each group's log likelihood, or each row's.


def blocks_of(starts: Array, count: int) -> Array:
    if not starts.size:
        return np.r_[0:count:_BLOCK, count]
    return np.unique(np.r_[np.searchsorted(starts, np.arange(0, count, _BLOCK)), starts.size - 1])


def gauss_hermite(count: int) -> Array:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return np.array([nodes, np.log(weights / weights.sum()) + nodes**2 / 2])


class _Block(NamedTuple):
    """By row. The fields are the rows of one matrix."""

    low: Array  # The standardised bounds where z is zero.
    high: Array
    precision: Array  # 1 / σ_i
    log_sd: Array
    a: Array  # The same bounds at some z.
    b: Array
    z: Array
    by_a: Array  # This and the rest are derivatives, averaged over z.
    by_b: Array
    by_log_sd: Array


_FIELDS = len(_Block._fields)


@kernel
def _cutpoints(values: Array, sample: Sample) -> Array:
    """With an infinite one at each end."""
    first = sample.places.cutpoints
    cuts = np.full(values.size - first + 2 if first >= 0 else 2, np.inf)
    cuts[0] = -np.inf
    for j in range(1, cuts.size - 1):
        cuts[j] = values[first + j - 1] + (cuts[j - 1] if j > 1 else 0.0)
    return cuts


@in_place
def _standardise(
    values: Array, sample: Sample, cuts: Array, first: int, block: _Block, by_nu: np.bool_
) -> Law:
    low, high, mean = block.low, block.high, block.a
    precision, log_sd = block.precision, block.log_sd
    places, last = sample.places, first + low.size
    level = 0.5 * math.log(values[places.variance]) if places.variance >= 0 else 0.0
    mean.fill(0.0)
    log_sd.fill(level)
    precision.fill(math.exp(-level))
    for j in range(len(sample.x)):
        add_multiple(mean, values[j], sample.x[j, first:last])
    for j in range(len(sample.h)):
        add_multiple(log_sd, values[places.scale + j], sample.h[j, first:last])
    for i in range(low.size if len(sample.h) else 0):
        precision[i] = exp(-log_sd[i])
    lower, upper, points, bands = sample.bounds[0, first:last], sample.bounds[1, first:last], 0, 0
    for i in range(low.size):
        low[i], high[i] = lower[i] - mean[i], upper[i] - mean[i]
    for i in range(low.size if sample.categories.size else 0):
        category = sample.categories[first + i]
        low[i], high[i] = low[i] + cuts[category], high[i] + cuts[category + 1]
    for i in range(low.size):
        low[i], high[i] = low[i] * precision[i], high[i] * precision[i]
        point = lower[i] == upper[i] and not sample.categories.size
        points, bands = points + point, bands + (high[i] - low[i] < np.inf) - point
        log_sd[i] = log_sd[i] if point else 0.0  # From here on, only what a density holds.
    nu = values[places.nu] if places.nu >= 0 else 0.0
    return Law(
        sample.kind, nu, points < low.size, bands > 0, points > 0, bool(by_nu) and places.nu >= 0
    )


@in_place
def _score_at(
    law: Law,
    tau: float,
    starts: Array,
    z: Array,
    block: _Block,
    scored: Scored,
    with_bend: np.bool_,
) -> None:
    """Score the rows at their groups' z."""
    own, low, high, precision, a, b = (
        block.z,
        block.low,
        block.high,
        block.precision,
        block.a,
        block.b,
    )
    for g in range(z.size):
        own[starts[g] - starts[0] : starts[g + 1] - starts[0]] = z[g]
    for i in range(a.size):
        shift = tau * own[i] * precision[i]
        a[i], b[i] = low[i] - shift, high[i] - shift
    rows.score(law, a, b, scored, with_bend)


@in_place
def _add_up(starts: Array, z: Array, terms: Array, out: Array) -> None:
    """Each group's log density of z and its rows, less a constant."""
    for g in range(z.size):
        total = -0.5 * z[g] * z[g]
        for i in range(starts[g] - starts[0], starts[g + 1] - starts[0]):
            total += terms[i]
        out[g] = total


@in_place
def _find_modes(
    law: Law, tau: float, starts: Array, block: _Block, scored: Scored, own: Array
) -> None:
    """Newton's method within brackets. ``own`` receives each z's mode and sd in its first rows."""
    mode, sd, below, above, last = own[0], own[1], own[2], own[3], own[4]
    mode.fill(0.0)
    below.fill(-np.inf)
    above.fill(np.inf)
    last.fill(np.inf)
    for _ in range(60):
        _score_at(law, tau, starts, mode, block, scored, np.True_)
        worst = 0.0
        for g in range(mode.size):
            slope, bend = -mode[g], 1.0
            for i in range(starts[g] - starts[0], starts[g + 1] - starts[0]):
                reach = tau * block.precision[i]
                slope -= reach * (scored.by_a[i] + scored.by_b[i])
                bend += reach * reach * scored.bend[i]
            below[g], above[g] = (mode[g], above[g]) if slope > 0 else (below[g], mode[g])
            step, sd[g] = slope / bend, 1 / math.sqrt(bend)
            slow = abs(step) > max(0.7 * last[g], 1e-3 * sd[g]) and above[g] - below[g] < np.inf
            if slow or not below[g] <= mode[g] + step <= above[g]:
                step = 0.5 * (below[g] + above[g]) - mode[g]
            mode[g], last[g], worst = mode[g] + step, abs(step), max(worst, abs(step) / sd[g])
        if not worst > 1e-4 or (law.kind == rows.NORMAL and not law.tails):
            return


@in_place
def _accumulate(block: _Block, scored: Scored, weights: Array, tau_and_nu: Array) -> None:
    """Add the derivatives at the scored z, each row's with its weight."""
    a, b, by_a, by_b = block.a, block.b, scored.by_a, scored.by_b
    sum_a, sum_b, by_log_sd, by_tau, by_nu = block.by_a, block.by_b, block.by_log_sd, 0.0, 0.0
    z, precision, own_nu = block.z, block.precision, scored.by_nu
    for i in range(a.size):
        w_a, w_b = weights[i] * by_a[i], weights[i] * by_b[i]
        sum_a[i], sum_b[i] = sum_a[i] + w_a, sum_b[i] + w_b
        by_log_sd[i] -= w_a * max(a[i], -FAR) + w_b * min(b[i], FAR) + weights[i] * (a[i] == b[i])
        by_tau -= (w_a + w_b) * z[i] * precision[i]
        by_nu += weights[i] * own_nu[i]
    tau_and_nu[0] += by_tau
    tau_and_nu[1] += by_nu


@in_place
def _pull_back(sample: Sample, first: int, block: _Block, gradient: Array, sums: Array) -> None:
    places, by_mean, last = sample.places, block.a, first + block.a.size
    for i in range(by_mean.size):
        by_mean[i] = -(block.by_a[i] + block.by_b[i]) * block.precision[i]
        sums[2] += block.by_log_sd[i]
    for j in range(len(sample.x)):
        gradient[j] += dot(by_mean, sample.x[j, first:last])
    for j in range(len(sample.h)):
        gradient[places.scale + j] += dot(block.by_log_sd, sample.h[j, first:last])
    for i in range(by_mean.size if sample.categories.size else 0):
        place = places.cutpoints + sample.categories[first + i]
        if place > places.cutpoints:
            gradient[place - 1] += block.by_a[i] * block.precision[i]
        if place < gradient.size:
            gradient[place] += block.by_b[i] * block.precision[i]


@kernel
def _workspace(sample: Sample) -> Array:
    ends, longest = sample.starts[sample.blocks] if sample.starts.size else sample.blocks, 0
    for n in range(1, ends.size):
        longest = max(longest, ends[n] - ends[n - 1])
    return np.zeros((_FIELDS + _SCORED + 6 + sample.rule.shape[1]) * longest)


@in_place
def _integrate(
    law: Law,
    tau: float,
    sample: Sample,
    starts: Array,
    block: _Block,
    scored: Scored,
    own: Array,
    sums: Array,
) -> None:
    """Write each group's log likelihood into ``own[5]``. ``sums`` with entries asks for slopes."""
    (nodes, log_weights), z, totals, logs = (
        (sample.rule[0], sample.rule[1]),
        own[2],
        own[5],
        own[6:],
    )
    _find_modes(law, tau, starts, block, scored, own)
    totals.fill(-np.inf)
    for n in range(nodes.size * (2 if sums.size else 1)):
        node = n % nodes.size
        for g in range(z.size):
            z[g] = own[0, g] + own[1, g] * nodes[node]
        _score_at(law, tau, starts, z, block, scored, np.False_)
        if n >= nodes.size:
            for g in range(z.size):
                scored.near[starts[g] - starts[0] : starts[g + 1] - starts[0]] = logs[node, g]
            _accumulate(block, scored, scored.near, sums)
            continue
        _add_up(starts, z, scored.logs, logs[node])
        for g in range(z.size):
            logs[node, g] += log_weights[node]
            totals[g] = max(totals[g], logs[node, g])
        for g in range(z.size if node == nodes.size - 1 else 0):
            mass = 0.0
            for k in range(nodes.size):
                logs[k, g] = exp(logs[k, g] - totals[g])
                mass += logs[k, g]
            for k in range(nodes.size):
                logs[k, g] /= mass
            totals[g] += math.log(mass * own[1, g])


@kernel
def log_likelihood(values: Array, sample: Sample, gradient: Array) -> float:
    places, cuts, work, total = sample.places, _cutpoints(values, sample), _workspace(sample), 0.0
    tau = math.sqrt(values[places.group_variance]) if sample.starts.size else 0.0
    sums = np.zeros(3 if gradient.size else 0)  # By τ, by ν and by ln σ.
    gradient.fill(0.0)
    for n in range(sample.blocks.size - 1):
        begin, end = sample.blocks[n], sample.blocks[n + 1]
        first, last = (
            (sample.starts[begin], sample.starts[end]) if sample.starts.size else (begin, end)
        )
        used = (_FIELDS + _SCORED) * (last - first)
        by_row = work[:used].reshape(-1, last - first)
        block, scored = named(_Block, by_row[:_FIELDS]), named(Scored, by_row[_FIELDS:])
        law, units = (
            _standardise(values, sample, cuts, first, block, np.bool_(gradient.size)),
            scored.logs,
        )
        by_row[_FIELDS - 4 : _FIELDS].fill(0.0)  # z, and the sums of derivatives.
        if sample.starts.size:
            starts = sample.starts[begin : end + 1]
            own = work[used : used + (6 + sample.rule.shape[1]) * (end - begin)].reshape(
                -1, end - begin
            )
            _integrate(law, tau, sample, starts, block, scored, own, sums)
            units = own[5]
            for g in range(units.size):
                for i in range(starts[g] - first, starts[g + 1] - first):
                    units[g] -= block.log_sd[i]
        else:
            _score_at(law, tau, sample.starts, cuts[:0], block, scored, np.False_)
            if gradient.size:
                scored.near.fill(1.0)
                _accumulate(block, scored, scored.near, sums)
            add_multiple(units, -1.0, block.log_sd)
        for i in range(units.size):
            total += units[i]
        for i in range(units.size if sample.by_unit.size else 0):
            sample.by_unit[begin + i] = units[i]
        if gradient.size:
            _pull_back(sample, first, block, gradient, sums)
    total += _finish(values, sample, cuts, sums, gradient)
    return total if finite(total) else -np.inf


@in_place
def _finish(values: Array, sample: Sample, cuts: Array, sums: Array, gradient: Array) -> float:
    """Write the remaining derivatives, and return the log prior of the cutpoints."""
    places, total, later = sample.places, 0.0, 0.0
    for j in range(cuts.size - 2, 0, -1):
        density, slope = 0.0, 0.0
        if sample.cut_prior.size:
            density, slope = prior_table.log_density_and_score(sample.cut_prior[0], cuts[j])
        total += density if cuts[j] > cuts[j - 1] else -np.inf
        if gradient.size:
            later = gradient[places.cutpoints + j - 1] = (
                later + slope + gradient[places.cutpoints + j - 1]
            )
    if gradient.size and places.group_variance >= 0:
        gradient[places.group_variance] = (
            0.5 * sums[0] / math.sqrt(values[places.group_variance] + 1e-300)
        )
    if gradient.size and places.nu >= 0:
        gradient[places.nu] = sums[1]
    if gradient.size and places.variance >= 0:
        gradient[places.variance] = 0.5 * sums[2] / values[places.variance]
    return total


@kernel
def draw_effects(rng: Generator, values: Array, sample: Sample, z: Array) -> None:
    """Move each group's z, in place, by independent proposals around its mode. NaN starts there."""
    cuts, work = _cutpoints(values, sample), _workspace(sample)
    tau = math.sqrt(values[sample.places.group_variance])
    for n in range(sample.blocks.size - 1):
        begin, end = sample.blocks[n], sample.blocks[n + 1]
        starts, now = sample.starts[begin : end + 1], z[begin:end]
        used = (_FIELDS + _SCORED) * (starts[-1] - starts[0])
        by_row, own = (
            work[:used].reshape(_FIELDS + _SCORED, -1),
            work[used : used + 6 * now.size].reshape(6, -1),
        )
        block, scored = named(_Block, by_row[:_FIELDS]), named(Scored, by_row[_FIELDS:])
        law = _standardise(values, sample, cuts, starts[0], block, np.False_)
        _find_modes(law, tau, starts, block, scored, own)
        mode, sd, trial, logs, held = own[0], own[1], own[2], own[3], own[4]
        if law.kind == rows.NORMAL and not law.tails:
            for g in range(now.size):
                now[g] = mode[g] + sd[g] * rng.standard_normal()
            continue
        for jump in range(_JUMPS + 1):
            for g in range(now.size):  # Student on two degrees of freedom.
                u = 2 * rng.random() - 1
                trial[g] = mode[g] + sd[g] * u * math.sqrt(2 / (1 - u * u + 1e-16))
                trial[g] = trial[g] if jump else now[g] if finite(now[g]) else mode[g]
            _score_at(law, tau, starts, trial, block, scored, np.False_)
            _add_up(starts, trial, scored.logs, logs)
            for g in range(now.size):
                weight = logs[g] + 1.5 * math.log(2 + ((trial[g] - mode[g]) / sd[g]) ** 2)
                if not jump or -rng.standard_exponential() < weight - held[g]:
                    now[g], held[g] = trial[g], weight
