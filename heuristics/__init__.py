"""Heuristics in numba. They find solutions and never see SCIP."""
