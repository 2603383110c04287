"""Linear regression, and diagnostics of its correlations."""

NAMES = {
    "regression": ("Regression", {}),
    "regression-t": ("Regression", {"errors": "t"}),
    "regression-ar1": ("Regression", {"errors": "ar1"}),
    "partial-adjustment": ("Regression", {"form": "partial-adjustment"}),
    "error-correction": ("Regression", {"form": "error-correction"}),
}
