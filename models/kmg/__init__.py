"""The Keynes-Metzler-Goodwin growth model."""

NAMES = {f"kmg-{rule}": ("KMGStateSpace", {"rule": rule}) for rule in ("money", "taylor")}
