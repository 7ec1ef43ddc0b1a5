"""Tree problems in the array form that heuristics and exact search both work on."""
