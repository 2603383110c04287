"""Build the manual into ``site/``. The README is its first page, and its table the contents."""

import inspect
import re
import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

import econbayes as eb

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
# The first part that a name's module holds gives its section.
SECTIONS = {
    "Data": ("core.data", "reading", "datasets"),
    "Priors": ("priors", "dcc.correlations"),
    "Samplers and conditionals": ("gibbs", "conditionals", "checking"),
    "Errors and warnings": ("core.errors",),
    "Fitting and ranking": ("inference", "comparison", "evidence", "results"),
    "Forecasts and checks": ("analysis",),
    "Tools of single families": ("tools", "validity", "agreement", "partitions", "indices"),
    "Models": ("models",),
}


def contents(caption: str, pages: list[str]) -> str:
    return "\n".join(["\n```{toctree}", f":caption: {caption}", ":hidden:", "", *pages, "```\n"])


def first_page() -> str:
    readme = (ROOT / "README.md").read_text("utf-8")
    rows = re.findall(r"^\| (.+?) \| (\[.*) \|$", readme, re.MULTILINE)
    trees = [contents(topic, re.findall(r"\((docs/[^)#]+)\.md\)", links)) for topic, links in rows]
    trees.append(contents("Notebooks", re.findall(r"\((notebooks/[^)]+)\.ipynb\)", readme)))
    return readme + "".join(trees)


def write_reference(folder: Path) -> list[str]:
    """A page for each public name, and one that lists them for each section."""
    folder.mkdir()
    listed: dict[str, list[str]] = {title: [] for title in SECTIONS}
    for name in sorted(eb.__all__, key=str.lower):
        thing = getattr(eb, name)
        home = thing.__name__ if inspect.ismodule(thing) else thing.__module__
        section = next(title for title, parts in SECTIONS.items() if any(p in home for p in parts))
        if inspect.ismodule(thing):
            body = f".. automodule:: {home}\n   :members:"
        elif inspect.isclass(thing):
            body = f".. autoclass:: {name}\n   :members:\n   :inherited-members: {_FOREIGN}"
        else:
            body = f".. autofunction:: {name}"
        # Some systems take Fit and fit for one file.
        page = f"{name}-class" if inspect.isclass(thing) else name
        heading = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: econbayes"
        (folder / f"{page}.rst").write_text(f"{heading}\n\n{body}\n", "utf-8")
        listed[section].append(page)
    for title, pages in listed.items():
        tree = "\n".join(["```{toctree}", ":maxdepth: 1", "", *pages, "```"])
        (folder / f"{_slug(title)}.md").write_text(f"# {title}\n\n{tree}\n", "utf-8")
    return [f"{folder.name}/{_slug(title)}" for title in sorted(listed)]


_FOREIGN = "DataFrame, NDFrame, PandasObject, OpsMixin, IndexingMixin, BaseException, tuple, dict"


def _slug(title: str) -> str:
    return f"section-{title.lower().replace(' ', '-')}"


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        source, site = Path(name, "source"), ROOT / "site"
        for folder in ("docs", "notebooks"):
            shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("site"))
        for file in ("LICENSE", "CITATION.cff"):
            shutil.copy(ROOT / file, source)
        reference = contents("Reference", write_reference(source / "reference"))
        (source / "index.md").write_text(first_page() + reference, "utf-8")
        shutil.rmtree(site, ignore_errors=True)
        options = "--quiet", "--fail-on-warning", "--jobs=auto", f"--conf-dir={HERE}"
        work = f"--doctree-dir={name}/doctrees"
        status = build_main([*options, work, str(source), f"{name}/site"])
        shutil.move(f"{name}/site", site)
    print(f"The manual is at {site / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
