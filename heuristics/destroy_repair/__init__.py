"""The search for trees that may leave nodes out."""
