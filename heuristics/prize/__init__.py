"""The searches for prize trees, which extend those for Steiner trees."""
