"""Calibrated models with priors in place of numbers."""
