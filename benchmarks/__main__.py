"""``python -m benchmarks [name ...]`` runs all benchmarks, or those named."""

import os
import platform
import sys
import warnings
from importlib import import_module
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

from .harness import Missing  # noqa: E402


def main(chosen: list[str]) -> None:
    known = sorted(file.stem[6:] for file in Path(__file__).parent.glob("bench_*.py"))
    if set(chosen) - set(known):
        sys.exit(f"Choose from: {', '.join(known)}")
    warnings.simplefilter("ignore")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Case | Ours | Other | Unit | Ratio | Target | Met |\n" + "|---" * 7 + "|")
    missing = []
    for name in chosen or known:
        for measure in import_module(f"benchmarks.bench_{name}").MEASURES:
            try:
                for row in measure():
                    print(row, flush=True)
            except Missing as lack:
                missing.append(f"{name}.{measure.__name__}: {lack}")
    print("".join(f"\nNot run, {line}" for line in missing))


main(sys.argv[1:])
