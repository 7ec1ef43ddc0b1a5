"""The papers' tree models as published, for study, and the names of all formulations."""
