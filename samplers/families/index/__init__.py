"""One latent index a row, seen exactly or within bounds, and perhaps shared in groups."""
