"""Linear regression and averaging over regressors."""

NAMES = {}
