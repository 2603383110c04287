"""Trends, seasons, gaps and drifting coefficients."""

NAMES = {
    "uc": ("UnobservedComponents", {}),
    "uc-sv": ("UnobservedComponents", {"noise_volatility": True, "trend_volatility": True}),
}
