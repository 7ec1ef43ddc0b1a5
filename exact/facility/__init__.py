"""The bounds and proofs of facility trees."""
