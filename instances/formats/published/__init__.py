"""The formats of the public benchmark libraries."""
