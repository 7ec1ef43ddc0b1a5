"""Annealing over the levels of nodes, and the searches for spanning and cluster trees on listed graphs that use it."""
