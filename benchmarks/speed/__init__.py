"""Time, memory and cluster benchmarks."""
