"""Annealing for trees whose links carry load."""
