"""Bounds on complete graphs that are too large to list. They hold for all edges, though they store few."""
