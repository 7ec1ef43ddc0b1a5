"""Proofs for length limits and long hop limits, where layers would be too many: a path flow for each terminal."""
