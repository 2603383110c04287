"""GARCH."""

NAMES = {"garch": ("GARCH", {})}
