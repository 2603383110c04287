"""Simultaneous equations."""

NAMES = {"system": ("System", {})}
