"""Implicit complete graphs: every pair of nodes is linked, and an edge is computed only when it is asked for."""
