"""Stochastic unit roots."""

NAMES = {
    "stur-g": ("GrangerSTUR", {"root_volatility": False}),
    "stur-g-sv": ("GrangerSTUR", {}),
    "stur-l": (
        "LeybourneSTUR",
        {"root_ar": False, "root_volatility": False, "noise_volatility": False},
    ),
    "stur-l-sv": ("LeybourneSTUR", {}),
}
