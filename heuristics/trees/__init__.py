"""What the searches for all trees share: Prim's algorithm, centres, lists of children, service costs and hints."""
