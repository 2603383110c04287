"""Structural equation models with latent variables."""

NAMES = {"sem": ("SEM", {})}
