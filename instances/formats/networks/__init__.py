"""Graphs with attributes."""
