"""The search for Steiner trees whose limit is long, and binds only some far terminals."""
