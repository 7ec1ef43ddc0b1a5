"""Branch-and-cut on any formulation. Nothing here depends on the kind of problem."""
