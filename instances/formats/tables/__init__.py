"""Edge lists, site lists and matrices, from any table."""
