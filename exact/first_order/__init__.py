"""Fast, rough LPs with safe bounds, on any formulation. Nothing here depends on the kind of problem."""
