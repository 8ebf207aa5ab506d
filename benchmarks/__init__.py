"""Speed and memory, measured on real servers. Run `python -m benchmarks`."""
