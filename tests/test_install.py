"""The package works outside its checkout, in a folder that holds the user's own models.py."""

import os
import shutil
import subprocess
import sys

import pytest
from support.data import ROOT


def run(*command, **options):
    done = subprocess.run(
        [str(part) for part in command], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs git")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_writes_its_report_from_an_install(source, tmp_path):
    pip, address = (sys.executable, "-m", "pip"), f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("git", "clone", ROOT, tmp_path / "clone")
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, tmp_path / "clone")
        (address,) = tmp_path.glob("*.whl")
    site, home = tmp_path / "site", tmp_path / "home"
    run(*pip, "install", "--no-deps", "--target", site, address)
    home.mkdir()
    (home / "models.py").write_text("raise RuntimeError('the wrong models')")
    there = {"cwd": home, "env": os.environ | {"PYTHONPATH": f"{site}{os.pathsep}{home}"}}
    found = run(sys.executable, "-c", "import econbayes; print(econbayes.__file__)", **there)
    assert found.stdout.startswith(str(site))
    run(site / "bin" / "econbayes", "demo", "--report", **there)
    assert "stur-l-sv" in (home / "econbayes-demo.html").read_text("utf-8")
