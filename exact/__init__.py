"""Bounds and proofs: layered graphs, dual ascent, cuts, formulations and the SCIP driver."""
