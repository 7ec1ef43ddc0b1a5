"""A solution as a plan, and the files in which a planner hands it on."""
