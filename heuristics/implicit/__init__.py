"""Searches on complete graphs that are too large to list."""
