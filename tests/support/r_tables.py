"""Ask an R package for a table. The test is skipped where R or the package is absent."""

import io
import shutil
import subprocess

import pandas as pd
import pytest


def r_table(package, expression, data):
    """The value of ``expression``, in which ``d`` is the data."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    script = (
        f"if (!suppressMessages(require({package}, quietly = TRUE))) quit(status = 3); "
        f"d <- read.csv(file('stdin')); write.csv({expression}, row.names = FALSE)"
    )
    given = data.to_csv(index=False)
    done = subprocess.run(["Rscript", "-e", script], input=given, capture_output=True, text=True)
    if done.returncode == 3:
        pytest.skip(f"the R package {package} is not installed")
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))
