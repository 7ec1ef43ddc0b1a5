"""The tables of the manual, built from the saved runs."""
