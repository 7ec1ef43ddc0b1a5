"""What can be said of a tree problem without a model: cheap bounds, causes of infeasibility, and the best star."""
