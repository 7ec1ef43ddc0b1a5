"""Bounds, cuts and the default strategy for trees."""
