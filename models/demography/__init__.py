"""Mortality, fertility and cohort projection."""

NAMES = {}
