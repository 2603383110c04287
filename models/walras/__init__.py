"""Walrasian price adjustment with stocks."""

NAMES = {"walras": ("WalrasAdjustment", {})}
