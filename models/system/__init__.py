"""Simultaneous equations."""

NAMES = {}
