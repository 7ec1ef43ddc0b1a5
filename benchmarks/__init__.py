"""Benchmarks against published values and other solvers. See docs/benchmarks.md."""
