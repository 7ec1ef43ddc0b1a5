"""The table that chooses the methods of a solve, and the pipeline that runs them."""
