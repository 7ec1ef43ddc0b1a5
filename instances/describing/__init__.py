"""From a problem and a design to the plan that describes it."""
