"""Compiled kernels on plain arrays: building blocks, and one sweep a family."""
