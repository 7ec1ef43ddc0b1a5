"""The search for ring stars."""
