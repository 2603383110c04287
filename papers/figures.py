"""A published figure beside ours."""

from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    published: float | str
    ours: float | str
    cause: str = ""  # Of the difference, if there is one and it is known.

    def __str__(self) -> str:
        shown = [x if isinstance(x, str) else f"{x:.5g}".replace("-", "−") for x in self[1:3]]
        return f"| {self.name} | {' | '.join(shown)} | {self.cause} |"
