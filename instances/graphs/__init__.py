"""Graphs and costs as arrays, and the walks on them."""
