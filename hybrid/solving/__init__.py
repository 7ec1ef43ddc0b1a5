"""The pipeline, and one recipe a problem that names its steps."""
