"""Bounds and the proof for trees whose links carry load, on a model with a column for each arc and load."""
