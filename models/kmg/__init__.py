"""The Keynes-Metzler-Goodwin growth model."""

NAMES = {}
