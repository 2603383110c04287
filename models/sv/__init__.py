"""Stochastic volatility."""

NAMES = {"sv": ("SV", {})}
