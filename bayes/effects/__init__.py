"""Marginal effects and predictions for new rows."""
