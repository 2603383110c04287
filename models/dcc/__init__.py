"""Dynamic and constant conditional correlation."""

NAMES = {
    "dcc": ("DCC", {}),
    "dcc-t": ("DCC", {"errors": "t"}),
    "ccc": ("DCC", {"dynamic": False}),
    "ccc-t": ("DCC", {"errors": "t", "dynamic": False}),
}
