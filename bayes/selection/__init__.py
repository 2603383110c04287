"""Choosing among a grid of models."""
