"""The examples in the README and the manual run, and so do the notebooks."""

import re
import subprocess
import sys

import matplotlib.pyplot as plt
import nbformat
import pytest
from support.data import ROOT

from econbayes.bayes.display.notebook import executed

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
QUICK = {"README"}


def each(files):
    marked = [
        pytest.param(file, id=file.stem, marks=[] if file.stem in QUICK else [pytest.mark.slow])
        for file in files
    ]
    return pytest.mark.parametrize("file", marked)


def examples(file):
    return re.findall(r"^```python\n(.*?)^```", file.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@each([page for page in PAGES if examples(page)])
@pytest.mark.filterwarnings("ignore::econbayes.EconbayesWarning")
def test_the_examples_of_a_page_run_in_order(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for number, source in enumerate(examples(file), 1):
        exec(compile(source, f"{file.name}, example {number}", "exec"), names)
    plt.close("all")
    assert "eb" in names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [each for each in targets if not (page.parent / each).exists()] == []


def test_the_readme_lists_every_page_and_notebook():
    readme = PAGES[0].read_text("utf-8")
    assert [file.name for file in PAGES[1:] + NOTEBOOKS if file.name not in readme] == []


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_is_stored_with_its_output(file):
    code = [cell for cell in nbformat.read(file, 4).cells if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    assert outputs and all(cell.execution_count for cell in code)
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]


@each(NOTEBOOKS)
def test_a_notebook_runs(file, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    done = nbformat.reads(executed(nbformat.read(file, 4).cells, tmp_path), 4)
    assert any(cell.get("outputs") for cell in done.cells)


@pytest.mark.slow
def test_the_page_on_the_papers_is_what_the_command_prints():
    """For the papers that need neither chance nor outside data."""
    command = [sys.executable, "-m", "papers", "osinska", "kolupa", "soltysiak"]
    printed = subprocess.check_output(command, cwd=ROOT, encoding="utf-8").splitlines()
    rows = {line for line in printed if line.startswith("|")}
    assert len(rows) > 20 and rows <= set((ROOT / "docs/papers.md").read_text("utf-8").splitlines())
