"""Censored, truncated and selected outcomes."""

NAMES = {
    "tobit": ("Tobit", {}),
    "truncated": ("TruncatedRegression", {}),
    "probit": ("Probit", {}),
    "selection": ("selection.Selection", {}),
    "double-hurdle": ("selection.DoubleHurdle", {}),
    "tobit-3": ("selection.Selection", {"censored": True}),
    "tobit-4": ("selection.Switching", {"censored": True}),
    "switching": ("selection.Switching", {}),
    "switching-hurdle": ("selection.Switching", {"hurdle": True}),
}
