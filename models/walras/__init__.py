"""Walrasian price adjustment with stocks."""

NAMES = {}
