"""The random walk."""

NAMES = {"random-walk": ("RandomWalk", {})}
