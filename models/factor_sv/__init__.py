"""Factor stochastic volatility."""

NAMES = {"factor-sv": ("FactorSV", {})}
