"""Bounds and the default strategy for facility trees."""
