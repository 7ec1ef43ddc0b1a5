"""What the searches for all trees share: Prim's algorithm, the choice of a root, and hints."""
