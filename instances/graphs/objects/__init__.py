"""From a caller's Python objects, such as networkx graphs, frames and matrices, to arrays."""
