"""Regimes and breaks."""

NAMES = {"markov-switching": ("MarkovSwitching", {})}
