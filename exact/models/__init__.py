"""What a formulation is made of, and the maximum flows that find its cuts."""
