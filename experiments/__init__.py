"""Reproductions of published results, studies of our own, and benchmarks."""
