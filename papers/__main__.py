"""``python -m papers [name ...]`` reruns all papers, or those named, and prints Markdown."""

import sys
import warnings

from benchmarks.harness import Missing
from . import econometrics, structural

_HEADER = "| Figure | Published | Ours | Cause |\n|---|---:|---:|---|"
PAPERS = {paper.__name__: paper for paper in (*econometrics.PAPERS, *structural.PAPERS)}


def main(chosen: list[str]) -> None:
    if set(chosen) - set(PAPERS):
        sys.exit(f"Choose from: {', '.join(PAPERS)}")
    warnings.simplefilter("ignore")  # A doubt is printed beside its figure.
    for name in chosen or PAPERS:
        title, _, setting = (PAPERS[name].__doc__ or "").partition("\n\n")
        print(f"## {title}\n\n{' '.join(setting.split())}\n")
        try:
            rows = "\n".join(map(str, PAPERS[name]()))
            print(f"{_HEADER}\n{rows}\n", flush=True)
        except Missing as lack:
            print(f"Not rerun: {lack}.\n", flush=True)


main(sys.argv[1:])
