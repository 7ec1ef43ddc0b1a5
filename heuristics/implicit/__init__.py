"""Annealing over levels on implicit complete graphs, whose edges are too many to list."""
