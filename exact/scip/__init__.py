"""Branch-and-cut on any formulation. It knows no problem."""
