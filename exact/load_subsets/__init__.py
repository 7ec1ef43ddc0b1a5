"""The proof of a very small tree under a simultaneity or a limit on the path drop."""
