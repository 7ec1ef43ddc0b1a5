"""Bounds, cuts and the default strategy for ring stars."""
