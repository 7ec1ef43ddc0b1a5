"""One recipe a problem."""
