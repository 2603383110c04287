"""Input-output analysis."""

NAMES = {}
