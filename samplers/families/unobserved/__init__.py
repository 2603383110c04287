"""A trend, a seasonal term, a gap and drifting coefficients."""
