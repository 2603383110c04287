"""The command on 200 series against 20: time in proportion, and memory that does not grow."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .harness import Row

# A cheap model on short series, so that the batch's own work is most of what is measured.
OPTIONS = ["--model=random-walk", "--draws=200", "--tune=100", "--chains=2", "--seed=1"]
MEASURED = """
import atexit, json, resource, sys
from econbayes.bayes.cli import main

def tell():
    own, workers = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    unit = 2**20 if sys.platform == "darwin" else 2**10
    print(json.dumps([sum(own[:2] + workers[:2]), own.ru_maxrss / unit, workers.ru_maxrss / unit]))

atexit.register(tell)
main()
"""


def usage(count: int, cores: int) -> list[float]:
    """Processor seconds of all processes, and the peak megabytes of the main one and a worker."""
    steps = np.random.default_rng(1).normal(0, 0.01, (250, count))
    table = pd.DataFrame(np.exp(steps.cumsum(axis=0)), pd.bdate_range("2020-01-01", periods=250))
    with tempfile.TemporaryDirectory() as folder:
        table.add_prefix("s").to_csv(file := Path(folder, "prices.csv"))
        line = ["compare", str(file), "--all-columns", f"--output={folder}", f"--cores={cores}"]
        done = subprocess.run(
            [sys.executable, "-c", MEASURED, *line, *OPTIONS], capture_output=True, text=True
        )
        if done.returncode or len(list(Path(folder).glob("*.nc"))) != count:
            raise RuntimeError(f"The batch failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def scaling() -> Iterator[Row]:
    usage(1, 1)  # Compiles, if need be.
    few, many = usage(20, 2), usage(200, 2)
    case = "Batch of 200 series against 20"
    yield Row(case, many[0], few[0], "s", 11, at_most=True)
    yield Row(f"{case}, main process", many[1], few[1], "MB", 1.1, at_most=True)
    yield Row(f"{case}, a worker", many[2], few[2], "MB", 1.1, at_most=True)


MEASURES = (scaling,)
