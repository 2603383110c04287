"""Saving and opening fits and rankings."""
