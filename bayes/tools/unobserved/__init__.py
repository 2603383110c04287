"""The components of a series, and whether each of them varies."""

FIGURES = ("components.figures",)
