"""How a result shows itself in Jupyter."""

from typing import Any

from ..ranking import Ranking
from . import tables
from .page import fragment
from .sections import Paragraph


def display(result: Any) -> str:
    if isinstance(result, Ranking):
        return fragment([Paragraph(result.conclusion), tables.ranking_table(result)])
    return fragment([Paragraph(result.heading), tables.summary_table(result)])
