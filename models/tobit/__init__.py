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
    "clad": ("semiparametric.CLAD", {}),
    "scls": ("semiparametric.SCLS", {}),
    "stls": ("semiparametric.STLS", {}),
    "iclad": ("semiparametric.ICLAD", {}),
    "icls": ("semiparametric.ICLS", {}),
    "heckman-two-step": ("two_step.HeckmanTwoStep", {}),
    "klein-spady": ("two_step.KleinSpady", {}),
    "trimmed": ("two_step.TrimmedSelection", {}),
    "trimmed-pairwise": ("two_step.TrimmedSelection", {"pairwise": True}),
}
