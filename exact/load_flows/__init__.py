"""The bound and the proof for loads on sparse graphs: one flow for each terminal, through cables of each size."""
