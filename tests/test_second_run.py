"""A second run compiles nothing, also where the installed package cannot be written to."""

import os
import shutil
import subprocess
import sys

import pytest
from support.data import ROOT, simulated_prices

PROGRAM = """
import sys
from numba.core import event
from econbayes.bayes.cli import main

with event.install_recorder("numba:compile") as recorder:
    try:
        main(sys.argv[1:])
    except SystemExit as leaving:
        assert not leaving.code
print(len(recorder.buffer), "pymc" in sys.modules)
"""


def compilations(folder, models, **environment):
    simulated_prices(100).to_csv(folder / "rates.csv")
    line = ["compare", "rates.csv", "--draws=200", "--tune=100", "--chains=2"]
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, *line, *(f"--model={name}" for name in models)],
        cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=True,
    )  # fmt: skip
    count, pymc = done.stdout.splitlines()[-1].split()
    assert pymc == "False"
    return int(count)


@pytest.mark.slow
def test_the_default_ranking_compiles_nothing_the_second_time(tmp_path):
    compilations(tmp_path, [])
    assert compilations(tmp_path, []) == 0


@pytest.mark.slow
def test_a_read_only_install_caches_in_the_users_folder(tmp_path):
    package = tmp_path / "site" / "econbayes"
    for part in ("bayes", "models", "samplers"):
        shutil.copytree(ROOT / part, package / part, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ROOT.glob("__init__.*"):
        shutil.copy(file, package)
    # A file in the cache folder's place stops even a superuser from writing there.
    for folder in [package, *(each for each in package.rglob("*") if each.is_dir())]:
        (folder / "__pycache__").touch()
    home = {"PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert compilations(tmp_path, ["garch"], HOME=str(tmp_path), **home) > 0
    assert compilations(tmp_path, ["garch"], HOME=str(tmp_path), **home) == 0


def test_help_imports_no_numerical_library():
    program = (
        "import sys; from econbayes.bayes.cli import main\n"
        "try: main(['--help'])\n"
        "finally: print(sorted({'numpy', 'pandas', 'numba'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "compare" in done.stdout and done.stdout.endswith("[]\n")
