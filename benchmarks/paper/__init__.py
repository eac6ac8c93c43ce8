"""The experiments of Cai, Li, Xia and Zhang (2026). Run `python -m benchmarks.paper --help`."""
