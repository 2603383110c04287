"""What the benchmarks share: timing, effective draws, and calling R."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from econbayes.bayes.inference.engines import ENGINES, combine
from econbayes.bayes.inference.fitting import draws_to_tree
from econbayes.bayes.results.diagnostics import mixing, scalars

REFERENCE = Path(os.environ.get("ECONBAYES_REFERENCE", Path(__file__).parents[2] / "shared"))


class Missing(Exception):
    """A peer or a data file is not installed."""


@dataclass(frozen=True)
class Row:
    """``ours / other`` should be at least ``target``, or with ``at_most`` no more than it."""

    case: str
    ours: float
    other: float
    unit: str
    target: float
    at_most: bool = False

    def __str__(self) -> str:
        ratio = self.ours / self.other
        met = ratio <= self.target if self.at_most else ratio >= self.target
        numbers = [f"{float(f'{x:.3g}'):,.10g}" for x in (self.ours, self.other, ratio)]
        target = f"{'≤' if self.at_most else '≥'} {self.target:g}"
        cells = [self.case, *numbers[:2], self.unit, numbers[2], target, "yes" if met else "NO"]
        return f"| {' | '.join(cells)} |"


def reference_file(name: str) -> Path:
    if not (REFERENCE / name).exists():
        raise Missing(f"{name} is not in {REFERENCE}; set ECONBAYES_REFERENCE")
    return REFERENCE / name


def timed[T](work: Callable[[], T]) -> tuple[T, float]:
    """A result, and the processor seconds of all threads that it took."""
    began = time.process_time()
    return work(), time.process_time() - began


def slowest_ess(draws: np.ndarray) -> float:
    """The least bulk ESS of (chain, draw, parameter). One estimator serves us and every peer."""
    return float(np.nanmin(mixing(np.moveaxis(draws, -1, 0), "ess_bulk")["ess_bulk"]))


def draw_rate(
    model: Any, data: Any, *, draws: int, tune: int, engine: str = "gibbs", chains: int = 1
) -> float:
    """Effective draws a second of the slowest parameter: one core, with warm-up, compiled."""
    problem = model.bind(data)
    run = ENGINES[engine](problem)

    def sample(draws: int, tune: int, chains: int) -> Any:
        keep, streams = np.zeros(draws, dtype=bool), np.random.default_rng(1).spawn(chains)
        return [run(problem.start(r, i), r, tune, keep, float) for i, r in enumerate(streams)]

    sample(10, 30, 1)
    parts, seconds = timed(lambda: sample(draws, tune, chains))
    tree = draws_to_tree(problem, combine(parts, np.stack), np.arange(0))
    monitored = scalars(problem.monitored(tree["posterior"].to_dataset()))[1]
    return slowest_ess(np.moveaxis(monitored, 0, -1)) / seconds


def sweep_seconds(model: Any, data: Any) -> float:
    """The time of a draw, once the chain is tuned."""
    problem, rng = model.bind(data), np.random.default_rng(1)
    chain = problem.chain(problem.start(rng, 0), rng)
    for _ in chain.warm_up(200):
        pass
    chain.draw(np.ones(1, dtype=bool))
    count = 5 * chain.stride + 50
    return timed(lambda: chain.draw(np.zeros(count, dtype=bool)))[1] / count


def run_r(package: str, call: str, data: pd.DataFrame, after: str = "out") -> tuple[Any, float]:
    """Time ``out <- call`` in R on the data frame ``d``. Returns ``after``, and the seconds."""
    if not shutil.which("Rscript"):
        raise Missing(f"R is not installed, and with it the peer {package}")
    script = f"""
        if (!suppressMessages(require({package}, quietly = TRUE))) quit(status = 3)
        d <- read.csv("in.csv"); set.seed(1)
        used <- system.time(out <- {call})
        write.csv(as.data.frame({after}), "out.csv", row.names = FALSE)
        cat(used[["user.self"]] + used[["sys.self"]], file = "seconds")
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data.to_csv(folder / "in.csv", index=False)
        (folder / "peer.R").write_text(script)
        done = subprocess.run(["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True)
        if done.returncode == 3:
            raise Missing(f"the R package {package} is not installed")
        if done.returncode:
            raise RuntimeError(f"{package} failed:\n{done.stderr}")
        return pd.read_csv(folder / "out.csv"), float((folder / "seconds").read_text())


def peer_rate(package: str, call: str, data: pd.DataFrame, after: str = "out") -> float:
    """:func:`draw_rate` for an R sampler. ``after`` gives its draws, a column a parameter."""
    draws, seconds = run_r(package, call, data, after)
    return slowest_ess(draws.to_numpy()[None]) / seconds
