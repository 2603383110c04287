"""Mixtures of factor analysers, and tools to judge clusters."""

NAMES = {"factor-mixture": ("FactorMixture", {})}
