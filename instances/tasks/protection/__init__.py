"""A protected network as arrays."""
