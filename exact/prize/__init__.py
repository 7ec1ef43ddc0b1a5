"""The bounds and the model of the prize tree. Without a limit, `exact/steiner/` proves it."""
