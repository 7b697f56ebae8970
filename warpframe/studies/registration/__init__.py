"""Benchmarks of registration methods, on curves whose warps are known."""
