"""The search for a protected network."""
