"""Bounds on implicit complete graphs. They hold for all edges, though they store few."""
