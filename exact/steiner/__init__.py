"""The proof of the Steiner tree without a limit."""
