"""Averaging over regressors."""
