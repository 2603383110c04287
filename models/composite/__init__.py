"""Composite rankings."""

NAMES = {}
