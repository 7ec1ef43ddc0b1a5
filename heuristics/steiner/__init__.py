"""The search for Steiner trees without a limit. A tree is a mask of edges."""
