"""Streets and buildings."""
