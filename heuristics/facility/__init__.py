"""The search for facility trees."""
