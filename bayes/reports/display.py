"""How a result shows itself in Jupyter."""

from typing import Any

from ..ranking import Ranking
from . import tables
from .page import fragment
from .sections import Paragraph

_MOST_ROWS = 60


def display(result: Any) -> str:
    if isinstance(result, Ranking):
        return fragment([Paragraph(result.conclusion), tables.ranking_table(result)])
    cells, notes = tables.summary_table(result)
    notes = [*notes, *(f"Note: {remark}" for remark in getattr(result, "remarks", ()))]
    if len(cells) > _MOST_ROWS:
        notes.append(f"{len(cells) - _MOST_ROWS} more rows are in summary().")
    return fragment([Paragraph(result.heading), tables.Table(cells.head(_MOST_ROWS), notes)])
