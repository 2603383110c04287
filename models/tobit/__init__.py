"""Censored, truncated and selected outcomes."""

NAMES = {}
