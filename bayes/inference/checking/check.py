"""Check each block of a sampler against the density of its program."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.results.fit import by_block
from econbayes.bayes.results.result import Result
from econbayes.bayes.runtime.progress import progress_bar
from econbayes.bayes.runtime.threads import serial_algebra, settle_seed
from econbayes.models.core.contract import Model
from econbayes.models.core.data.series import Data
from econbayes.models.core.errors import InputError
from econbayes.models.core.gibbs.sampler import Gibbs
from econbayes.models.core.gibbs.state import State, Step
from econbayes.models.core.gibbs.steps import ConditionalStep
from econbayes.models.core.gibbs.sweep import explain, outside_support
from econbayes.models.core.program.automatic import Automatic
from econbayes.models.core.program.joint import Joint
from econbayes.models.core.program.scheme import ProgramScheme
from econbayes.models.core.published import Published
from econbayes.models.core.symbolic import Program
from econbayes.samplers.numerics.compilation import Generator
from ..binding import bind_with_engine, scheme_of
from .exact import Finding, exact_test
from .invariance import invariance_test

_SWEEPS = 60


@dataclass(frozen=True, eq=False, repr=False)
class SamplerCheck(Result):
    """The verdict on each block.

    ``table`` has a row for each, under its key: the ``test``, its ``statistic`` (the greatest gap
    in log density, or the greatest t), whether it ``passed``, and the ``finding`` where it did not.
    """

    rows: tuple[tuple[str | tuple[str, ...], str, float, str], ...]
    seed: int

    @property
    def table(self) -> pd.DataFrame:
        rows = [(key, test, size, not fault, fault) for key, test, size, fault in self.rows]
        return by_block(rows, ["test", "statistic", "passed", "finding"])

    @property
    def passed(self) -> bool:
        return not self.doubts

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(wrong(key, fault) for key, _, _, fault in self.rows if fault)

    @property
    def heading(self) -> str:
        count = len(self.rows)
        return f"{count - len(self.doubts)} of {count} blocks pass (seed {self.seed})"

    def plot(self) -> Figure:
        """Each block's statistic."""
        from econbayes.bayes.display.plots.intervals import plot_estimates

        sizes = self.table["statistic"].rename(index=str).replace(math.inf, math.nan)
        return plot_estimates(sizes, 0 * sizes, "greatest gap in log density, or t", self.doubts)

    def _doubts(self) -> list[str]:
        return [doubt[0].upper() + doubt[1:] for doubt in self.doubts]

    def _tables(self) -> dict[str, Table]:
        table = self.table.rename(index=str)
        return {"blocks": Table.of(table.drop(columns="finding"), ".2g")._replace(numbers=table)}


def wrong(key: str | tuple[str, ...], fault: str) -> str:
    return f"the block {key!r} is wrong: {fault}"


def check_sampler(
    model: Program | Model,
    data: Data | None = None,
    *,
    engine: Gibbs | str,
    seed: int | None = None,
    progress: bool = True,
) -> SamplerCheck:
    """Test each block of ``engine`` against the density of the program.

    A block that returns a distribution is tested exactly. One that draws is tested by Geweke's
    method, which raises a false alarm about once in 10,000 blocks. For a built-in model, give its
    ``data`` and ``engine="classic"``.

    Parameters
    ----------
    model, data
        A ``pm.Model``; or a built-in model and its data.
    engine
        A :class:`Gibbs`, or the name of a built-in model's engine.
    seed, progress
        As in :func:`fit`.

    Returns
    -------
    SamplerCheck
        A verdict on each block.
    """
    seed = settle_seed(seed)
    rng, (problem, engine) = np.random.default_rng([seed, 3]), bind_with_engine(model, data, engine)
    if not isinstance(scheme := scheme_of(problem, engine), Published | ProgramScheme):
        raise InputError('Only blocks can be checked. Give engine=eb.Gibbs({...}) or "classic".')
    own = scheme.steps() if isinstance(scheme, Published) else scheme.own_steps()
    joint, start = scheme.joint, scheme.state(problem.start(rng, 0), {}, rng)
    automatic = Automatic(joint) if isinstance(scheme, Published) else scheme.automatic
    steps = own if isinstance(scheme, Published) else scheme.blocks()
    with (
        serial_algebra(),
        np.errstate(all="ignore"),
        progress_bar("Checking the blocks", len(steps) + 1, progress) as advance,
    ):
        states, faults = _explore(steps, joint, start, rng)
        rows = []
        for place, step in enumerate(steps):
            advance(1)
            if place >= len(own):
                rows.append((step.key, "built from the program", math.nan, ""))
                continue
            test, finding = _test(step, automatic, states, rng)
            rows.append((step.key, test, finding.size, finding.fault or faults.get(place, "")))
    return SamplerCheck(tuple(rows), seed)


def _test(
    step: Step, automatic: Automatic, states: list[State], rng: Generator
) -> tuple[str, Finding]:
    test = "exact"
    try:
        if isinstance(step, ConditionalStep):
            finding = exact_test(step, automatic.joint, states, rng)
            if not math.isnan(finding.size):
                return test, finding
        test = "Geweke"
        return test, invariance_test(step, automatic, [states[len(states) // 2], states[-1]], rng)
    except Exception as error:
        return test, Finding(math.inf, explain(error))


def _explore(
    steps: Sequence[Step], joint: Joint, state: State, rng: Generator
) -> tuple[list[State], dict[int, str]]:
    """States to test in, and the faults met on the way. No wrong block can lead them far astray.

    After the first sweeps every conditional is treated as a proposal, which the program corrects.
    """
    states, faults, here = [], dict[int, str](), joint(state)
    for sweep in range(1, _SWEEPS + 1):
        for place, step in enumerate(steps):
            trial = state.changed({})
            try:
                if isinstance(step, ConditionalStep) and sweep > 3:
                    forward = step.conditional(state)
                    if step.accepts(state, forward, drawn := forward.draw(rng), rng, True):
                        trial.update(drawn)
                else:
                    step.move(trial, rng, sweep / _SWEEPS)
                if (there := joint(trial)) == -math.inf < here:
                    raise outside_support({name: trial[name] for name in step.names})
            except Exception as error:
                faults.setdefault(place, f"in sweep {sweep}, {explain(error)}")
                continue
            if there > here - 1e4 * (1 + sum(state[name].size for name in step.names)):
                state, here = trial, there
        if sweep % 6 == 0 and here > -math.inf:
            states.append(state.changed({}))
    if not states:
        causes = "".join(f" {steps[place].key!r} failed {fault}" for place, fault in faults.items())
        raise InputError(
            f"The blocks found no state to which the program gives density. Give its "
            f"variables an initval.{causes}"
        )
    return states, faults


def brief_doubts(scheme: ProgramScheme, states: Sequence[State], rng: Generator) -> list[str]:
    """The exact test in a few states, which every fit makes. A corrected block needs none."""
    doubts = []
    for step in scheme.own_steps():
        if isinstance(step, ConditionalStep) and not step.conditional(states[0]).approximate:
            with np.errstate(all="ignore"):
                fault = exact_test(step, scheme.joint, states, rng).fault
            doubts += [f"{wrong(step.key, fault)} See eb.check_sampler."] if fault else []
    return doubts
