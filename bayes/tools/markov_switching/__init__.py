"""The regimes of a switching model."""

FIGURES = ("regimes.figures",)
