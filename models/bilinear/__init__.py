"""The bilinear model."""

NAMES = {"bilinear": ("Bilinear", {})}
