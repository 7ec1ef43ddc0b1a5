"""The bounds, model, cuts and proof of the ring star."""
