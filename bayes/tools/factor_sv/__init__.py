"""The loadings of factor SV."""

FIGURES = ("loadings.figures",)
