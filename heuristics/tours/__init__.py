"""Lin-Kernighan search for the order of a large ring."""
