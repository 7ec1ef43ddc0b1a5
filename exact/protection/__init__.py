"""The bounds and the proof of a protected network."""
