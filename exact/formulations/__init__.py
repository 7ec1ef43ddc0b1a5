"""One module per family of integer programs."""
