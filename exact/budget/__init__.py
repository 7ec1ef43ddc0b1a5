"""The proof of the budget tree."""
