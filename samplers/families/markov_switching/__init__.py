"""Regressions whose regime follows a Markov chain."""
