"""The docs and the benchmarks."""
