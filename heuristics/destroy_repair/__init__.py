"""Destroy and repair: the search for trees that may leave nodes out, under any mix of limits."""
