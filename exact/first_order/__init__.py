"""Fast, rough LPs with safe bounds, on any formulation. It knows no problem."""
