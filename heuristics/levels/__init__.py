"""The search for trees that hold every node, or one of every cluster."""
